"""Draws the acceptance protocol of a stored run as a PDF, and its defects as a workbook.

    defects.py     lists what is still open: the run's findings, and earlier ones that were not retested
    decision.py    compares the run with the agreed criteria, and decides
    content.py     words the parts of the protocol
    pdf.py         puts them in order, and shortens the lists so that four pages hold them
    pages.py       draws text and tables; it and `pdf.py` need the extra `protocol`
    workbook.py    writes all defects, with a column for the vendor's answer

The decision says whether the agreed criteria are met. The verdict says whether the system follows BDEW's documents.
Neither changes the other.
"""
