"""The zoo: systems that each differ from `ahbcert serve` in one habit.

The habits in `known` were known when the judge was written. Those in `wrong_by_documents` and `lawful_by_documents`
were taken from BDEW's documents by a model that had not seen the judge. All are model-labelled.
"""

from habits import known, lawful_by_documents, wrong_by_documents

HABITS = {habit.name: habit for module in (known, wrong_by_documents, lawful_by_documents) for habit in module.HABITS}
