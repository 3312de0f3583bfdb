"""Turns what the user asks for into `Settings`, the one value from which a run starts.

A setting can come from three places, and the first that has it wins:

1. the options of the command line or of pytest,
2. the system's table in `ahbcert.toml`,
3. the default in `Settings`.

`finding_the_file.py` finds `ahbcert.toml`, `file.py` reads it, and `options.py` merges it with the options. The file
may name sheets of partners and objects, which `sheets.py` and `master_data.py` read. Every mistake is a `UsageError`
that names its place.

`facts.py` reads what the sheet of objects says about each location, such as its supplier, and `acceptance.py` reads the
agreed criteria. `known_system.py` hands a system's partners and objects to the public strategies.
"""
