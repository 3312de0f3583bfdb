"""Finds the interchanges in the files that users hand over.

Such files have travelled: they were zipped, mailed, opened in an editor and saved again. The modules undo that in
steps. `find` walks the paths, `archives` unpacks within limits, and `restore` undoes encodings and line breaks and
notes what it undid. `check` then judges each interchange for `ahbcert check`, and `returned` sorts a vendor's replies
for `ahbcert judge`.
"""
