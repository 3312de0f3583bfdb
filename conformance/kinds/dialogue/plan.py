"""Makes the first message of each dialogue. The later ones are built from what the system sends."""

from __future__ import annotations

import zlib
from collections.abc import Iterator
from datetime import date

from msgspec import structs

from ahbcert.conformance.plan.cases import Scope
from ahbcert.edifact import read
from ahbcert.edifact.phrase import Phrase
from ahbcert.edifact.syntax import ENCODING
from ahbcert.reports.record.journal import DIALOGUES, CaseRecord, Expected, Phase, Turn
from ahbcert.rulebook.dialogues import Chain, dialogues_of, name_of, path_of, senders_in
from ahbcert.rulebook.ids import UseCaseId
from ahbcert.strategies.case import reference_from
from ahbcert.strategies.random.dialogue_order import Script, drawn_scripts, in_step
from ahbcert.strategies.shapes.dialogue import Message, answers_to, renamed, request_for
from ahbcert.strategies.systematic import Profile

_RANDOM_GROUPS: dict[Profile, int] = {"quick": 0, "standard": 1, "thorough": 5}
_FIRST_SITE, _SITES, _LOCATIONS_A_SITE = 100_000, 70_000, 10
"""Dialogues get other locations than single cases, since answers to those may still be on their way."""


def wish_for(chain: Chain, at: int) -> int:
    """Gives the number in a message that makes the reference system choose the chain's next answer after step `at`."""
    if at >= len(chain) or chain[at].follows:
        return 0
    return dialogues_of(chain[at].request).answers_to(chain[at].request).index(chain[at])


def site_for(name: str) -> int:
    """Gives a dialogue the number of its own locations."""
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


def _scripts(chains: list[Chain], scope: Scope) -> Iterator[tuple[Phase, Script]]:
    """Yields the order of the messages in each group. The first group is systematic, and the others are random."""
    lengths = tuple(sum(senders_in(chain)) for chain in chains)
    longest = max(range(len(chains)), key=lambda at: (len(chains[at]), not _ends_in_a_refusal(chains[at])))
    chosen = [longest] if scope.profile == "quick" else list(range(len(chains)))
    # A group has at least two dialogues, so that the system can mix their references up.
    yield "systematic", in_step(chosen * 2 if len(chosen) == 1 else chosen, lengths)
    if count := _RANDOM_GROUPS[scope.profile]:
        yield from (("random", script) for script in drawn_scripts(lengths, count, scope.seed))


def openings_for(name: str, scope: Scope, doubts: tuple[str, ...] = ()) -> list[CaseRecord]:
    """Makes the first message of each dialogue that begins with this use case."""
    chains, setting = dialogues_of(name).chains(name), scope.setting(UseCaseId(name).rulebook)
    found = []
    for number, (phase, script) in enumerate(_scripts(chains, scope)):
        group = f"{name}/dialogue/{number + 1}"
        for at, (index, moves) in enumerate(script, 1):
            chain, dialogue = chains[index], f"{group}.{at}"
            if message := request_for(chain, setting, wish_for(chain, 0), site_for(dialogue)):
                turn = Turn(group, dialogue, path_of(chain), (name,), moves, message.route, scope.reuses_objects)
                found.append(as_step(message, turn, phase, setting.date, doubts))
    return found
