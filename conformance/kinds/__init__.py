"""Holds the kinds of case. Each one knows how its cases are planned, sent, judged, described and counted.

`single` sends one file and expects a verdict, and `stored` holds what the system made of it against the file.
`round_trip` has the system write a message again. `dialogue` exchanges
several messages with it. `outgoing` checks the files that it wrote.

To add a kind, subclass `CaseKind` (`kind`) and list it in `registry`. The run loop, `plan` and `judge` need no change.
"""
