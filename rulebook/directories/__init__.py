"""The UN/EDIFACT directories, which stand in for the MIGs that are not at hand."""
