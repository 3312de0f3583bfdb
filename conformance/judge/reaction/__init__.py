"""Judges the reaction to one file. Several checks run in turn, and the first that objects decides the outcome.

`verdict` asks first whether the reaction could be seen at all, then whether an excuse holds (`excuses`), and then
whether the system accepted or rejected as prescribed, with the right code and `position`. Its CONTRL and APERAK have to
be valid (`replies`), and on time if the run demands that (`deadlines`). `further_checks` looks at everything else that
the system said: codes that cannot be true (`untrue_codes`), and faultless Vorgänge that it refused too (`siblings`).
`across_files` then compares the replies to several files, and `controls` puts a refusal for master data to the test.

A faulty case is judged beside its valid twin, and `differences` tells what the fault changed. The result is a `Judged`
(`outcome`). `undecided` lists the reasons why a case may be neither passed nor failed.
"""
