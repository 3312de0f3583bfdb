"""Outgoing files: ahbcert sends nothing, and checks the files that the system wrote against MIG and AHB.

`record` checks each file and writes the result to the journal. Before that, `text` picks the lines to show, and
`masking` hides personal data in them. `coverage` notes which rules the files put to the test. `kind` turns these
entries into outcomes for the certificate.
"""
