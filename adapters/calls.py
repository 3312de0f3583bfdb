"""Gives a base to the adapters that make one blocking call for each submission. Each call gets its own thread."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterable
from queue import Empty, SimpleQueue

from ahbcert.adapters.interface import Adapter, Answer, Reaction


class CallingAdapter(Adapter):
    def __init__(self) -> None:
        self.answers: SimpleQueue[Answer] = SimpleQueue()
        self.closing = threading.Event()

    def open(self) -> None:
        self.closing.clear()

    def call(self, reference: str, exchange: Callable[[], Reaction]) -> threading.Thread:
        def run() -> None:
            try:
                reaction = exchange()
            except Exception as error:
                # The adapter's failure must not count against the system. Its text is left out: it may quote a secret.
                reaction = Reaction("unreachable", detail=f"The adapter failed with {type(error).__name__}.")
            if not self.closing.is_set():
                self.answers.put(Answer(reference, reaction))

        thread = threading.Thread(target=run, daemon=True)
        thread.start()
        return thread

    def collect(self, wait: float) -> Iterable[Answer]:
        answers = []
        try:
            answers.append(self.answers.get(timeout=max(wait, 0)))
            while True:
                answers.append(self.answers.get_nowait())
        except Empty:
            return answers

    def close(self) -> None:
        self.closing.set()
