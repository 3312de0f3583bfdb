"""Round trips: the system reads a valid message and writes it again, and the content has to stay the same.

`kind` sends each valid case once more. `compare` reads both files against the MIG, so that another spelling of the same
content is no finding. No document demands a round trip, so only a system that declares `round-trips` is tested.
"""
