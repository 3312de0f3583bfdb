"""Models business processes: what a system has to decide, and whom it has to tell. Nothing here talks to a system.

The rulebook's data describe each process (`definitions`) and its decision trees (`trees`). A `Location` holds what is
known of one Marktlokation. Its "facts" are the master data in the user's sheet of locations. The `SystemModel` applies
the processes to such locations: for each message, it says which answers are permitted and which further messages are
"due", that is, have to be sent. The `Referee` compares a real system with the model, and the `Responder` uses the same
model to act as a lawful system.

Every question has three answers: yes, no and unknown. An unknown step takes both branches, so a system fails only where
the declared facts leave it no choice.
"""
