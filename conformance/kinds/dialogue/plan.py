"""Makes the first message of each dialogue. The later ones are built from what the system sends."""

from __future__ import annotations

import zlib
from collections.abc import Callable
from datetime import date
from itertools import compress

from msgspec import structs

from ahbcert.conformance.plan.cases import Scope
from ahbcert.edifact import read
from ahbcert.edifact.phrase import Phrase
from ahbcert.edifact.syntax import ENCODING
from ahbcert.reports.record.cases import DIALOGUES, CaseRecord, Expected, Phase, Turn
from ahbcert.rulebook.dialogues import Chain, dialogues_of, name_of, path_of, senders_in
from ahbcert.rulebook.ids import UseCaseId
from ahbcert.strategies.case import reference_from
from ahbcert.strategies.shapes.dialogue import Message, answers_to, renamed, request_for

_FIRST_SITE, _SITES, _LOCATIONS_A_SITE = 100_000, 70_000, 10
"""Dialogues get other locations than single cases, since answers to those may still be on their way."""


def wish_for(chain: Chain, at: int) -> int:
    """Returns the number to put into a request so that the reference system gives the answer that `chain[at]` plans."""
    if at >= len(chain) or chain[at].follows:
        return 0
    return dialogues_of(chain[at].request).answers_to(chain[at].request).index(chain[at])


def site_for(name: str) -> int:
    """Derives from a dialogue's name the number from which its fictitious locations are made."""
    return _FIRST_SITE + zlib.crc32(name.encode()) % _SITES * _LOCATIONS_A_SITE


def as_step(message: Message, turn: Turn, phase: Phase, day: date, doubts: tuple[str, ...] = ()) -> CaseRecord:
    """Turns a message of a dialogue into a case."""
    name = turn.dialogue if len(turn.path) == 1 else f"{turn.dialogue}/{len(turn.path)}"
    reference = reference_from(name)
    return CaseRecord(
        id=name,
        use_case=turn.path[0],
        property=DIALOGUES,
        phase=phase,
        kind="valid",
        rule=f"{turn.path[0]}/dialogue",
        about=Phrase("the dialogue {}", name_of(turn.chain)),
        data=renamed(message.data, reference).decode(ENCODING),
        reference=reference,
        date=day,
        sparte=message.route.receiver_sparte,
        expected=Expected("accept"),
        doubts=tuple(dict.fromkeys((*message.doubts, *doubts))),
        turn=turn,
    )


def whole_dialogue(chain: Chain, scope: Scope) -> list[CaseRecord]:
    """Makes the messages of both sides, as test data. The list ends early if one cannot be made."""
    path = path_of(chain)
    name, setting = f"{path[0]}/dialogue/{name_of(path)}", scope.setting(UseCaseId(path[0]).rulebook)
    steps: list[CaseRecord] = []
    message = request_for(chain, setting, wish_for(chain, 0), site_for(f"{scope.seed} {name}"))
    while message is not None:
        at = len(steps) + 1
        step = as_step(message, Turn(name, name, path, path[:at], (), message.route), "systematic", setting.date)
        reference = reference_from(scope.seed, step.id)
        data = step.bytes_as(reference)
        steps.append(structs.replace(step, use_case=message.use_case, data=data.decode(ENCODING), reference=reference))
        if at == len(path):
            break
        number, request = wish_for(chain, at), read(data).segments
        message = next(answers_to(chain[at - 1], request, setting.date, number=number, route=message.route), None)
    return steps


def _ends_in_a_refusal(chain: Chain) -> bool:
    return dialogues_of(chain[-1].request).refuses(chain[-1].answer, ())


def _chosen(chains: list[Chain], scope: Scope) -> list[Chain]:
    """Returns the dialogues that run side by side: at least two, so that a mix-up of their references shows."""
    longest = max(chains, key=lambda chain: (len(chain), not _ends_in_a_refusal(chain)))
    chosen = [longest] if scope.profile == "quick" else chains
    return chosen * 2 if len(chosen) == 1 else chosen


def unsupported_steps(use_cases: list[str], is_supported: Callable[[str], bool]) -> tuple[str, ...]:
    """Returns the use cases that we send in the dialogues of these requests, and that the system does not support."""
    chains = (chain for name in use_cases for chain in dialogues_of(name).chains(name))
    ours = {name for chain in chains for name in compress(path_of(chain), senders_in(chain))}
    return tuple(name for name in sorted(ours.difference(use_cases)) if not is_supported(name))


def openings_for(name: str, scope: Scope, doubts: tuple[str, ...] = ()) -> list[CaseRecord]:
    chosen, setting = _chosen(dialogues_of(name).chains(name), scope), scope.setting(UseCaseId(name).rulebook)
    group, found = f"{name}/dialogue/1", []
    for at, chain in enumerate(chosen):
        dialogue = f"{group}.{at + 1}"
        if message := request_for(chain, setting, wish_for(chain, 0), site_for(dialogue)):
            # All dialogues are begun before any goes on.
            moves = tuple(range(at, len(chosen) * sum(senders_in(chain)), len(chosen)))
            turn = Turn(group, dialogue, path_of(chain), (name,), moves, message.route, scope.reuses_objects)
            turn = structs.replace(turn, unsupported=scope.unsupported_steps)
            found.append(as_step(message, turn, "systematic", setting.date, doubts))
    return found
