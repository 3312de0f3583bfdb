"""Compiles the conditions of the AHB into Python functions.

There are two small languages. `expression` parses BDEW's notation in a cell, such as `Muss [12] ∧ [13]`. `syntax`
parses our predicate for each such number, such as `exists(SG4:DTM+92)`; `docs/rulebook-format.md` describes it.

A predicate means different things at different places, so `compiler` compiles it anew for each place that cites it.
That group, segment or element is called the "host". `host` and `paths` resolve each path to nodes of the MIG once, and
`values` compiles what reads them. The compiled test only walks the message. It returns True, False, or None for
unknown, and leaves the reason for None in `context.doubt`.

`shortcuts` and `sweeps` exist only for speed, and must give what the general form gives.
"""
