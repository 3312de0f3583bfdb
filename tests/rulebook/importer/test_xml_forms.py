"""Forms that BDEW's own XML files have. The samples and the tiny tables are made up."""

import re
from pathlib import Path

import pytest
import tiny_tables

from ahbcert.rulebook.catalog import Rulebook, rulebook_named
from ahbcert.rulebook.importer.numbering import Listed, WrongMigError, segments_in_mig
from ahbcert.rulebook.importer.tables import tidy_cell

SAMPLES = Path(__file__).parent / "samples"
MIG, AHB = tiny_tables.xml_texts(cells={"Wunsch": "Muss [1] ∨ [501]"})
IMPORT = ("--valid-from", "2027-04-01", "--id", "X1", "--out")


def files_of(cli, mig, ahb, out):
    Path("mig.xml").write_text(mig, "utf-8")
    Path("ahb.xml").write_text(ahb, "utf-8")
    status, output = cli("import", "mig.xml", "ahb.xml", *IMPORT, out)
    assert status == 0, output
    return [Path(out, f"ORDCHG.{suffix}").read_text("utf-8") for suffix in ("mig", "ahb", "conditions")]


@pytest.mark.parametrize(
    ("form", "note"), [("with-una", "Kann"), ("letter-v", "Muss [1] ∨ [2]"), ("numbered-per-use-case", None)]
)
def test_a_sample_imports_with_every_cell_assessed(cli, form, note):
    status, output = cli("import", SAMPLES / form, *IMPORT, "book")
    assert (status, "not assessed" in output) == (0, False), output
    cells = Rulebook(Path("book")).tables[0].ahb.column("25999").cells
    assert not any(entry.mark for entry in cells.values())
    rows = {address.tag: (address.nr, entry.text) for address, entry in cells.items() if not address.element}
    assert (rows["RFF"], rows["UNT"]) == (("00004", "Muss"), ("00005", "Muss"))
    assert rows.get("FTX") == (note and ("00003", note))


UNA_OF_MIG = re.search("<S_UNA.*</S_UNA>", (SAMPLES / "with-una/mig.xml").read_text("utf-8"))[0]
UNA_OF_AHB = '<S_UNA Name="Trennzeichen" Number="00000" AHB_Status="Kann"><D_UNA1 Name="" AHB_Status="X"/></S_UNA>'
WITHDRAWN = AHB[AHB.index("<AWF") : AHB.index("<Bedingungen")].replace('"39901"', '"##veraltet## 39902"')


def nested_wrongly(ahb):
    """Puts the receiver's group inside the sender's, as an AHB of 2023 does."""
    return ahb.replace("</G_SG2><G_SG2", "<G_SG2").replace("</G_SG2><S_UNT", "</G_SG2></G_SG2><S_UNT")


@pytest.mark.parametrize(
    ("mig", "ahb"),
    [
        pytest.param(MIG.replace("<S_UNH", UNA_OF_MIG + "<S_UNH"), AHB, id="UNA inside the MIG's message"),
        pytest.param(MIG, AHB.replace("<M_ORDCHG>", "<M_ORDCHG>" + UNA_OF_AHB), id="UNA in the AHB"),
        pytest.param(MIG, AHB.replace('Number="0000', 'Number="'), id="short numbers"),
        pytest.param(MIG, re.sub(r'Number="\d+"', 'Number="00001"', AHB), id="one number for all"),
        pytest.param(MIG, AHB.replace("00004", "*").replace("00005", "00004").replace("*", "00005"), id="swapped"),
        pytest.param(MIG, nested_wrongly(AHB), id="groups nested wrongly"),
        pytest.param(MIG, nested_wrongly(AHB).replace('Number="0', 'Number="1'), id="nested wrongly and renumbered"),
        pytest.param(MIG, AHB.replace(" ∨ ", "v"), id="a small v"),
        pytest.param(MIG, AHB.replace('AHB_Status="Muss', 'AHB_Status="#nv# Muss'), id="marks of the editors"),
        pytest.param(MIG, AHB.replace("</AWF>", "</AWF>" + WITHDRAWN), id="a withdrawn use case"),
    ],
)
def test_a_form_gives_the_same_rulebook_as_the_plain_files(cli, mig, ahb):
    assert (mig, ahb) != (MIG, AHB)
    assert files_of(cli, mig, ahb, "odd") == files_of(cli, MIG, AHB, "plain")


def test_an_example_code_opens_the_list(cli):
    example = '<Code Name="Beispielcode" Description=""'
    mig = MIG.replace('<Code Name="" Description="">Y03', example + ">Q99")
    written, _, _ = files_of(cli, mig, AHB, "book")
    assert "= Y01 Y02 ... |" in written


@pytest.mark.parametrize(
    ("printed", "read"),
    [
        ("Muss ([1] V [2])V([3] ^ [4])", "Muss ([1] ∨ [2]) ∨ ([3] ∧ [4])"),
        ("X [1] V [2] V [3]", "X [1] ∨ [2] ∨ [3]"),
        ("Muss [1] O [2] U [3]", "Muss [1] O [2] U [3]"),
        ("Muss V [1]", "Muss V [1]"),
    ],
)
def test_only_a_sign_between_two_conditions_is_an_operator(printed, read):
    assert tidy_cell([printed]) == read


def listed_without_numbers(table, key):
    nodes = {node.nr: node for node in table.mig.root.walk() if not node.is_group}
    codes = {}
    for address in table.ahb.column(key).cells:
        of_segment = codes.setdefault(address.nr, {})
        if address.element:
            of_segment.setdefault(address.element[:4], set()).update(filter(None, [address.code]))
    return [nodes[nr] for nr in codes], [Listed("", nodes[nr].tag, nodes[nr].name, one) for nr, one in codes.items()]


@pytest.mark.parametrize("table", rulebook_named("FV2610").tables, ids=lambda table: table.name)
def test_every_bundled_use_case_finds_its_segments_without_numbers(table):
    for key in table.keys:
        nodes, listed = listed_without_numbers(table, key)
        assert segments_in_mig(listed, table.mig, key) == nodes


def test_a_segment_that_fits_two_places_is_refused(cli):
    files_of(cli, MIG, AHB, "book")
    listed = [Listed("", "UNH", "", {}), Listed("", "FTX", "Text", {"4440": set()}), Listed("", "UNT", "", {})]
    with pytest.raises(WrongMigError, match="FTX 'Text' of use case 39901 fits two places"):
        segments_in_mig(listed, Rulebook(Path("book")).tables[0].mig, "39901")
