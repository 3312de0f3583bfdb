"""Defines the files of a run, and reads and writes them.

A run writes `run.json` first (`run`), and then appends to its journal as it goes (`journal`, `cases`, `folder`). A run
that is killed therefore loses nothing that it has sent. The certificate (`certificate`, `findings`, `figures`) follows
from these two files alone, so anyone can judge the run again. Last comes the seal (`seal`), which holds a digest of
each file and can be signed (`signing`). Users may add `waivers` afterwards; these are no part of the evidence.

Stored keys never change their name or their meaning, and a new field needs a default, so that old runs still open.
A reason, a gap or a headline is a `Phrase`. `encoding` stores its id and arguments beside its English text, and
`migration` recovers them for the runs of version 0.1.0.
"""
