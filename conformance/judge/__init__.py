"""Judges a run from its record. It sends nothing and generates nothing, so a stored run can be judged again.

1. Each kind of case (`kind`) turns the journal entries of a use case into outcomes: passed, failed, inconclusive or
   observed. `reaction/` does that for one file and the system's reaction to it.
2. `blame` finds the rule behind a rejected valid message. `findings` merges the failures that have one cause.
   `headlines` and `wording` word each finding, `places` finds its segment, `weights` rates it, and `failure_sources`
   cites the documents.
3. `evidence` decides whether each use case has shown enough to pass. `coverage` counts what was judged, against the
   `inventory` of all that could be.
4. `certificate` runs these steps and draws the verdict: not conformant with any finding, else incomplete with any gap.
   In a retest, `retest` also says what has become of each earlier finding. `delays` lists how long each reply took.

Two rules hold throughout. A case fails only where a document prescribes another reaction. An excuse never passes.
"""
