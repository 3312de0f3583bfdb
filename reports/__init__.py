"""Stores a run, and draws its reports.

A run leaves a folder. `record/` defines what is in it: the journal of all that was sent and received, the certificate
that was judged from the journal, and the seal over both. These files hold facts, and every later version opens them.

`views/` draws a certificate as HTML, JUnit, Markdown, CSV, Allure or terminal text. A view judges nothing and reads
only the certificate and the waivers, so no two views can disagree, and any of them can be drawn again later.
"""
