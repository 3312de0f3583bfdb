"""Holds the kinds of case. Each one knows how its cases are planned, sent, judged, described and counted.

`single` sends one file and expects the system to accept or reject it. `stored` compares the values that the system has
stored with that file. `round_trip` has the system write a message again. `dialogue` sends a request and checks the form
of the business answers. `scenario` also checks what the system decides, from known facts about a location. `transport`
tests the AS4 gateway. `outgoing` sends nothing, and checks files that the system wrote.

To add a kind, subclass `CaseKind` (`kind`) and list it in `registry`. The run loop, `plan` and `judge` need no change.
"""
