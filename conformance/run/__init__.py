"""Carries a run from its settings to its certificate, and works on stored runs.

    Controller     connects, chooses the use cases (`setup.py`), creates the folder, and writes the journal
      Worker       takes a `Batch`, and plans, sends, judges and shrinks it
    finish         judges the journal again as a whole, writes the certificate and the reports, and asks the gate

There is one loop, in `worker.py`. Only the size of its batches differs. A local system that answers at once gets one
batch for each use case, so that workers can run in parallel. A run is *central* if the system is remote, answers late
or has configured master data, or if it is resumed or a retest. It then has one batch for all use cases, because one
process has to see all replies and hand out all objects.

`planning.py` makes the cases of such a batch on several cores.

The journal is the only state of a run. So `resume.py` can go on after a kill, `export.py` can fill the journal from
replies that were carried by hand, `merge.py` can join the journals of shards, and `verify.py` can judge one again.

The other modules hold the logic of one command each, and keep no record: `doctor.py`, `replay.py`, `generate.py`,
`world_export.py` and `rulebook_diff.py`.
"""
