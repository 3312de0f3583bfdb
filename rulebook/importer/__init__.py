"""Makes the files of a rulebook from BDEW's MIG and AHB tables.

`sources` reads XML or JSON and pairs each AHB with its MIG. `tables` turns them into our model, and `build` applies the
errata. A cell that cannot be trusted is marked as doubtful (`defects`), so no verdict rests on it.

The conditions are German sentences. For each one, `match_predicates` takes the user's own predicate, else one written
for the same sentence in another rulebook, else what `grammar` compiles. The rest go into a to-do file (`own_file`), and
count as unknown until somebody writes them.

`converting` runs these steps for one message type. `importing` does so for a user's folder, and `bundled` for ours.
"""
