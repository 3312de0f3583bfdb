"""Carries interchanges to a system under test, and brings its reactions back.

A run knows only the `Adapter` of `interface.py`: it submits bytes under a reference, and later collects an `Answer`
with that reference. An adapter never sees a case, so nothing that it sends can hint at the expected result. It does not
judge either. It reports what happened, and keeps two things apart: the system failed (`crashed`, `silent`), or the file
never reached it (`unreachable`). Only the first can become a finding.

`loading` makes an adapter from the SPEC that a user writes. Most adapters build on one of two bases:

- `calls`: each submission is one blocking call, such as an HTTP request or a command.
- `inbox`: replies appear later in a folder, and are paired with their files by the reference in them.

`local` runs programs on this machine, and `remote` and `as4` use the network. `reference` is ahbcert's own receiver,
for self-tests and `ahbcert serve`. Whatever a system prints passes through `details` and `redaction` before it is
stored.
"""

from ahbcert.adapters.interface import Adapter, Answer, Complaint, Description, Reaction, Status, Submission

__all__ = ["Adapter", "Answer", "Complaint", "Description", "Reaction", "Status", "Submission"]
