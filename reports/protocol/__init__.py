"""Draws the acceptance protocol of a stored run as a PDF, and its defects as a workbook.

    defects.py     lists what is still open: the run's findings, and earlier ones that were not retested
    decision.py    holds the run against the agreed criteria, and decides
    content.py     words the parts of the protocol
    pdf.py         puts them in order, and shortens the lists so that four pages hold them
    pages.py       draws text and tables; it and `pdf.py` need the extra `protocol`
    workbook.py    writes all defects, with a column for the vendor's answer

The decision is about a contract, and the verdict about the documents. Neither changes the other.
"""
