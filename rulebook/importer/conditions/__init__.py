"""Finds a predicate for each condition of a table, which BDEW gives only as a German sentence.

`match_predicates` takes the user's own predicate, else one written for the same sentence in another rulebook, else what
`grammar` compiles. `citations` rejects a predicate whose paths match nothing where the table cites it. The rest go into
a to-do file (`own_file`), and count as unknown until somebody writes them.
"""
