"""Runs the suite inside a pytest session, which gives it parallel and remote workers through pytest-xdist.

A pytest *item* (a test) stands for one use case and one property. The first item of a use case makes the worker run
that use case, and the others read the result. So the scheduler keeps all items of a use case on one worker.

Only the controller's process writes. It hands each worker its `Orders`, and the worker sends every journal entry back
as it happens, so a worker needs no shared disk and a crash loses nothing. The verdict comes from the journal, never
from the items: a deselected use case makes the run incomplete.

`hooks.py` has the plugin for each part that a process can play. `isolated.py` starts the session of `ahbcert certify`.
"""
