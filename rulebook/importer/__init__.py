"""Makes the files of a rulebook from BDEW's MIG and AHB tables.

`sources` reads XML or JSON and pairs each AHB with its MIG. `tables` turns them into our model, and `build` applies the
errata. A cell that cannot be trusted is marked as doubtful (`defects`), so no verdict rests on it.

The package `conditions` then finds a predicate for each of the table's German sentences.

`converting` runs these steps for one message type. `importing` does so for a user's folder, and `bundled` for ours.
"""
