"""Stores a run, and draws its reports.

A run leaves a folder. `record/` defines what is in it: the journal of all that was sent and received, the certificate
that was judged from the journal, and the seal over both. These files hold data and no layout, and every later version
opens them.

`views/` draws a certificate as HTML, JUnit, Markdown, CSV, Allure or terminal text. Such a report is called a *view*
here, which has nothing to do with `--view`. A view judges nothing and reads only the certificate and the waivers, so no
two views can disagree, and any of them can be drawn again later.

`protocol/` draws the acceptance protocol as a PDF, and the list of defects as a workbook. It also compares the run with
the criteria that client and vendor have agreed.
"""
