"""Words a finding of a scenario, and adds its messages, the location's facts and the path through the decision tree."""

from __future__ import annotations

from msgspec import structs

from ahbcert.checker.sources import APERAK_AHB, CONTRL_AHB, FESTLEGUNGEN, Citation, cited
from ahbcert.conformance.judge.wording import received_in_words
from ahbcert.conformance.kinds.dialogue.answers import BusinessAnswer
from ahbcert.conformance.kinds.scenario.judge import JudgedScenario
from ahbcert.conformance.kinds.scenario.steps import planned_case, scenario_step
from ahbcert.edifact import Segment
from ahbcert.edifact.phrase import Phrase
from ahbcert.edifact.syntax import ENCODING
from ahbcert.reports.record.cases import CaseRecord
from ahbcert.reports.record.findings import Finding, Step, TreeStep
from ahbcert.reports.record.journal import ReactionRecord
from ahbcert.rulebook.catalog import rulebook_named
from ahbcert.rulebook.dialogues import KEY, answer_codes_in
from ahbcert.rulebook.ids import UseCaseId
from ahbcert.rulebook.processes.definitions import Processes, processes_of
from ahbcert.rulebook.processes.referee import Flaw, name_of
from ahbcert.strategies.scenarios.partners import processes_for
from ahbcert.strategies.scenarios.script import WAIT, Script, Site

_LONGEST_VALUE = 200


def headline_of(flaw: Flaw, title: str = "") -> Phrase:
    first, _, rest = flaw.rule.partition("/")
    request = flaw.request
    match flaw.kind:
        case "decision" if rest == "code":
            return Phrase("It answers {} with a code that {} does not permit for these facts", request, first)
        case "decision":
            return Phrase("It decides {} against step {} of {}", request, rest, first)
        case "rejection-due":
            return Phrase("It does not reject {} with {} where that is due", request, flaw.permitted[0])
        case "rejection-forbidden" if flaw.found:
            return Phrase("It rejects {} with {} where the facts do not allow that", request, flaw.found)
        case "rejection-forbidden":
            return Phrase("It rejects {} where the facts do not allow that", request)
        case "answer-after-rejection":
            return Phrase("It answers {} with {} after it has rejected it", request, first)
        case "missing" if first == "answer":
            return Phrase("It does not answer {}", request)
        case "missing":
            return Phrase("It does not send the {} that is due after {}", first, request)
        case "not-due":
            return Phrase("It sends {} where none is due", first)
        case "too-early":
            return Phrase("It sends {} too early", first)
        case "twice":
            return Phrase("It decides {} twice", request)
        case "receiver":
            return Phrase("It sends {} to the wrong party", first)
        case "value":
            return Phrase("Its {} has the wrong value for {}", first, Phrase(rest))
        case "two-suppliers":
            return Phrase("It leaves a location with two suppliers on one day")
        case "invalid":
            return Phrase("It sends an invalid {}", first)
        case "crash":
            return Phrase("It crashes in a scenario for {}", request)
    return Phrase("It fails your scenario {}", repr(title))


def _expected(flaw: Flaw) -> str:
    if flaw.kind in ("rejection-forbidden", "crash"):
        return Phrase("a business answer")
    if flaw.kind == "answer-after-rejection":
        return Phrase("nothing after {}", flaw.permitted[0])
    if flaw.kind == "too-early":
        is_day = flaw.permitted[0][:5].endswith("-")
        return Phrase("nothing before {}" if is_day else "a wait for the reply to {}", flaw.permitted[0])
    wanted: str = flaw.permitted[0] if flaw.permitted else ""
    for other in flaw.permitted[1:]:
        wanted = Phrase("{} or {}", wanted, other)
    if wanted:
        return wanted
    words = {"not-due": Phrase("no such message"), "two-suppliers": Phrase("one supplier on each day")}
    return words.get(flaw.kind, Phrase("a valid message" if flaw.kind == "invalid" else "another value"))


def sources_of(flaw: Flaw, processes: Processes) -> list[Citation]:
    if flaw.kind == "unexpected":
        return []
    if flaw.kind in ("rejection-due", "rejection-forbidden", "answer-after-rejection"):
        return list(cited(CONTRL_AHB, "2.1") if flaw.rule.startswith("UCI") else cited(APERAK_AHB, "2.1.3", "4.3"))
    if flaw.kind == "twice":
        return list(cited(FESTLEGUNGEN, "6.11", "7.1"))
    document, _, chapters = processes.inputs[flaw.request].source.partition(", ")
    trees = dict.fromkeys(visit.tree for visit in flaw.path) if flaw.kind == "decision" else {}
    return [*cited(document, *chapters.split(" and ")), *cited(processes.trees_source, *trees)]


def _party(site: Site, mp_id: str) -> str:
    """Names a party by its role and its MP-ID."""
    return f"{site.partners.get(mp_id, '')} {mp_id[:35]}".strip()


def _steps(judged: JudgedScenario, site: Site) -> list[Step]:
    """Returns the messages as they were exchanged, with each CONTRL or APERAK error among them."""
    steps, flaw = [], judged.flaw
    assert flaw is not None
    for result in judged.steps:
        exchange, is_last = result.judged.exchange, result is judged.steps[-1]
        move, hour = scenario_step(exchange.case).moves[0], scenario_step(exchange.case).hour
        codes = ", ".join(dict.fromkeys(code for one in result.sent for code in result.codes_for(one) if code))
        is_rejection = is_last and flaw.kind.startswith("rejection") and flaw.message is None and bool(codes)
        name = f"{exchange.case.date} {hour:02}:00" if move.key == WAIT else ", ".join(map(name_of, result.sent))
        party = _party(site, result.sent[0].sender) if result.sent else ""
        is_faulty = is_last and flaw.message is None and not is_rejection
        steps.append(Step(1, "ahbcert", name, exchange.sent.decode(ENCODING), is_faulty, party))
        if codes:
            replies = (one for one in exchange.reaction.replies if "ERC" in one or "UCI" in one)
            steps.append(Step(1, "system", codes, next(replies, ""), is_rejection, party))
        for one in result.received:
            data, receiver = one.answer.data.decode(ENCODING), _party(site, one.message.receiver)
            steps.append(Step(1, "system", name_of(one.message)[:35], data, one.message is flaw.message, receiver))
            if one.message is flaw.message:
                steps[-1].lines = one.answer.lines_of(_faulty_segments(flaw, one.answer, processes_for(site)))
    return steps


def _faulty_segments(flaw: Flaw, answer: BusinessAnswer, processes: Processes) -> list[Segment]:
    """Returns the segments with the wrong value. If the whole message is wrong, it returns its RFF+Z13."""
    if flaw.kind == "invalid":
        return answer.breaking(answer.violations[0])
    segments, name = answer.unit.segments, flaw.rule.rpartition("/")[2]
    if flaw.kind in ("value", "receiver") and (place := processes.places(answer.unit.type).get(name)):
        return list(filter(place.is_in, segments))
    codes = answer_codes_in(segments) if flaw.kind == "decision" else []
    return answer.at(KEY, *(code.spot for code in codes))


def _path(flaw: Flaw, processes: Processes) -> list[TreeStep]:
    found = []
    for tree, step, answer, is_certain in flaw.path:
        predicate, is_faulty = processes.predicates[tree][step], flaw.rule == f"{tree}/{step}"
        found.append(TreeStep(tree, step, {"en": predicate.en, "de": predicate.de}, answer, is_certain, is_faulty))
    return found


def opening_of(judged: JudgedScenario) -> CaseRecord:
    """Returns the planned case with which `ahbcert replay` sends the scenario again."""
    scenario = judged.scenario
    if scenario.origin in ("random", "shrunk"):
        made = tuple(move for one in judged.steps for move in scenario_step(one.judged.case).moves)
        scenario = structs.replace(scenario, moves=made)
    return planned_case(Script(scenario_step(judged.case).script.site, (scenario,)))


def describe(finding: Finding, judged: JudgedScenario) -> None:
    site, flaw = scenario_step(judged.case).script.site, judged.flaw
    assert flaw is not None
    processes = processes_for(site)
    finding.summary, finding.sources = headline_of(flaw, judged.scenario.title), sources_of(flaw, processes)
    received = received_in_words(judged) if flaw.kind in ("crash", "rejection-due") else Phrase("nothing")
    if flaw.kind == "invalid":
        received = Phrase("its {} is invalid at {}", flaw.rule.partition("/")[0], flaw.found)
    finding.example = structs.replace(
        finding.example,
        case=structs.replace(finding.example.case, scenario=None),
        reaction=ReactionRecord(judged.reaction.status, detail=judged.reaction.detail if flaw.kind == "crash" else ""),
        expected=_expected(flaw),
        received=flaw.found[:_LONGEST_VALUE] if flaw.found and flaw.kind != "invalid" else received,
        steps=_steps(judged, site),
        openings=[opening_of(judged)],
        facts={"location": site.location, "today": str(judged.case.date), **site.facts},
        path=_path(flaw, processes),
    )


def explanation_of(use_case: str, rule: str, language: str) -> list[str]:
    """Explains the rule of a finding for `ahbcert explain`. It is empty if the use case starts no process."""
    name = UseCaseId(use_case)
    processes = processes_of(rulebook_named(name.rulebook))
    if processes is None or name.key not in processes.requests:
        return []
    process, (tree, _, step) = processes.requests[name.key], rule.partition("/")
    source, trees = process.source.replace(" and ", ", "), ", ".join(process.trees)
    lines: list[str] = [Phrase("A rule of the process {}, by {}, and {}.", process.name, source, trees)]
    if predicate := processes.predicates.get(tree, {}).get(step):
        branches = "; ".join(map(str, processes.trees[tree].steps[step]))
        lines.append(Phrase("Step {} of {}: {}", step, tree, predicate.de if language == "de" else predicate.en))
        lines += [f"  {branches}", Phrase("  yes if {}", predicate.yes.text)]
    return [*lines, Phrase("The finding shows the facts and the messages. docs/scenarios.md lists the rules.")]
