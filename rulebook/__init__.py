"""The model of the tables, their expressions and predicates; loading and importing."""
