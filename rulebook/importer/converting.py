"""Converts one MIG and its AHB into the texts of a rulebook's files. It writes nothing."""

from __future__ import annotations

from dataclasses import dataclass, field

from ahbcert.rulebook.ahb import Ahb
from ahbcert.rulebook.catalog import Rulebook, Table
from ahbcert.rulebook.conditions import Condition, fingerprint, read_conditions
from ahbcert.rulebook.errors import RulebookError, UsageError
from ahbcert.rulebook.importer.build import ImportedTable, import_table
from ahbcert.rulebook.importer.conditions import own_file
from ahbcert.rulebook.importer.conditions.match_predicates import TO_DO, Finder, Predicates
from ahbcert.rulebook.importer.errata import Erratum, damaged_sentences, read_errata
from ahbcert.rulebook.importer.numbering import WrongMigError
from ahbcert.rulebook.importer.sentences import sentences_of, write_kept
from ahbcert.rulebook.importer.sources import Pair
from ahbcert.rulebook.mig import read_mig
from ahbcert.rulebook.text import located, text_of


@dataclass
class Converted:
    built: ImportedTable
    table: Table
    predicates: Predicates
    files: dict[str, str]
    notes: list[str] = field(default_factory=list)


def errata_of(rulebook: Rulebook) -> list[Erratum]:
    path = rulebook.folder / "errata"
    return read_errata(text_of(path), f"{rulebook.id}/errata") if path.is_file() else []


def built_from(pair: Pair, errata: list[Erratum]) -> ImportedTable:
    try:
        return import_table(pair.name, pair.mig.content, pair.ahb.content, errata)
    except WrongMigError as error:
        raise UsageError(
            f"the AHB {pair.ahb.path.name} does not fit the MIG {pair.mig.path.name}: {error}. "
            "Take both from the same state of correction"
        ) from None
    except RulebookError as error:
        cause = str(error)
    except KeyError as error:
        cause = f"an entry lacks {error}"
    except (TypeError, ValueError, AttributeError, IndexError, RecursionError) as error:
        cause = f"an entry has the wrong form ({error})"
    raise UsageError(f"cannot import {pair.mig.path.name} with {pair.ahb.path.name}: {cause}")


def convert(pair: Pair, rulebook: Rulebook, bases: list[Rulebook], *, keep_sentences: bool = True) -> Converted:
    """Converts one pair.

    The errata, the user's predicates and the last import's files come from the rulebook's folder.
    """
    name, errata = pair.name, errata_of(rulebook)
    notes: list[str] = []
    built = built_from(pair, errata)
    if not any(erratum.table == name for erratum in errata):
        built, notes = _with_known_errata(pair, built, bases)
    table = Table.from_facts(rulebook, name, built.facts)
    table.mig, table.ahb = read_mig(built.mig_text, f"{name}.mig"), Ahb(built.ahb_text, f"{name}.ahb")
    sentences = sentences_of(pair.ahb)
    whole = damaged_sentences([one for book in (*reversed(bases), rulebook) for one in errata_of(book)], name)
    marks = {number: fingerprint(sentence) for number, sentence in sentences.items()}
    marks = {number: whole.get((number, mark), mark) for number, mark in marks.items()}

    own_name = f"{name}.own.conditions"
    own_text = own_file.INTRODUCTION
    set_aside: list[str] = []
    if has_own := (rulebook.folder / own_name).is_file():
        before = _last_import(table, marks)
        own_text, set_aside = own_file.brought_up_to_date(text_of(rulebook.folder / own_name), own_name, before, marks)
    notes += [f"{own_name}: your [{one}] is set aside as a comment, since its sentence changed" for one in set_aside]
    own = read_conditions(own_text, own_name)
    finder = Finder(table, sentences, marks, bases)
    with located(own_name):
        predicates = finder.find(own)
    for entry in predicates.of(TO_DO):
        if entry.name not in own:
            sentence = sentences.get(entry.name, "The AHB does not define it.") if keep_sentences else ""
            own_text += own_file.to_do_entry(entry, sentence, finder.cited_at(entry.name))
    table.conditions = table.shared_conditions | predicates.entries

    files = {f"{name}.mig": built.mig_text, f"{name}.ahb": built.ahb_text, f"{name}.conditions": predicates.text()}
    if has_own or own_text != own_file.INTRODUCTION:
        files[own_name] = own_text
    if keep_sentences:
        files[f"{name}.sentences.json"] = write_kept(sentences)
    return Converted(built, table, predicates, files, notes)


def _last_import(table: Table, marks: dict[str, str]) -> dict[str, Condition]:
    """Returns a dict from each number to the condition that it meant when the user wrote their predicates."""
    as_now = {name: Condition(name, mark) for name, mark in marks.items()}
    return as_now | {name: entry for name, entry in table.own_conditions.items() if entry.fingerprint}


def _with_known_errata(pair: Pair, built: ImportedTable, bases: list[Rulebook]) -> tuple[ImportedTable, list[str]]:
    """Applies the errata of another rulebook that has the same documents, since they need the same corrections."""
    documents = {kind: built.facts[kind] for kind in ("mig", "ahb")}
    for table in (table for base in bases for table in base.tables if table.documents == documents):
        errata = [one for one in errata_of(table.rulebook) if one.table == pair.name and one.use_case != "sentence"]
        if errata:
            try:
                note = f"{pair.name}: the same documents as in {table.rulebook.id}, so its errata apply"
                return built_from(pair, errata), [note]
            except UsageError:
                continue  # the user's copy is corrected already
    return built, []
