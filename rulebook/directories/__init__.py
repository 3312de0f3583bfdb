"""Provides the UN/EDIFACT directories, which stand in for the MIGs that are not at hand.

For most older handbooks we have only the AHB, so their MIG is derived and its limits are guesses. Every MIG is a subset
of its directory, so a message that breaks the directory surely breaks the real MIG. `directory` ties a MIG to its
directory. `bundled` rebuilds the directories' files, and `printed_mig` reads the one MIG that we have as text.
"""
