"""A fictitious MIG and AHB, as tables in JSON and as XML. The sentences are made up, in BDEW's manner."""

import json
from xml.sax.saxutils import escape, quoteattr

SENTENCES = {
    "1": "Wenn BGM+Y02 (Probeauftrag) vorhanden",
    "2": "Wenn der Probe-Kunde es ausdrücklich wünscht",
    "501": "Hinweis: Nur zur Probe",
    "2001": "Segment ist maximal zweimal anzugeben",
}


def element(id_, status="R", format_="an..3", codes="", name="Probe"):
    listed = [{"code": code} for code in codes.split()]
    return {"id": id_, "name": name, "status": status, "format": format_, "codes": listed}


def composite(id_, *components, status="R"):
    return {"id": id_, "name": "Probe", "status": status, "components": list(components)}


def segment(tag, name, *elements, status="R", most=1, counter="0010"):
    return {"tag": tag, "name": name, "status": status, "max": most, "zaehler": counter, "elements": list(elements)}


def group(tag, name, *children, counter):
    return {"group": tag, "name": name, "status": "R", "max": 1, "zaehler": counter, "children": list(children)}


def _party(code, name, tag):
    number = composite("C082", element("3039", "M", "an..35"), element("1131", "N"), element("3055", codes="9 293"))
    return group(tag, name, segment("NAD", name, element("3035", "M", codes=code), number, status="M"), counter="0100")


def _segments(items):
    for item in items:
        yield from _segments(item["children"]) if "group" in item else [item]


def tables(release="9.1", first_nr=1, party_group="SG2", sentences=SENTENCES, cells=None):
    """`cells` overrides what is printed: by a segment's name, or by (name, element, code). None deletes."""
    header = zip(("0065", "0052", "0054", "0051", "0057"), ("ORDCHG", "D", "20B", "UN", release), strict=True)
    kind = composite("S009", *(element(id_, "M", "an..6", code) for id_, code in header))
    reference = element("0062", "M", "an..14")
    moment = composite(
        "C507", element("2005", codes="137"), element("2380", "R", "an..35"), element("2379", codes="303")
    )
    document = (
        composite("C002", element("1001", codes="Y01 Y02 Y03")),
        composite("C106", element("1004", "R", "an..35")),
    )
    text = element("2001", "N"), element("2002", "N"), composite("C108", element("4440", "R", "an..70"))
    pid = composite("C506", element("1153", codes="Z13"), element("1154", "R", "n5", "39901"))
    structure = [
        segment("UNH", "Kopf", reference, kind, status="M"),
        segment("BGM", "Beginn", *document, status="M", counter="0020"),
        segment("DTM", "Datum", moment, counter="0030"),
        segment("FTX", "Bemerkung", element("4451", codes="ACB"), *text, status="D", most=5, counter="0040"),
        segment("FTX", "Wunsch", element("4451", codes="AAI"), *text, status="D", counter="0040"),
        group("SG1", "Kennung", segment("RFF", "Kennung", pid, status="M"), counter="0050"),
        _party("MS", "Absender", party_group),
        _party("MR", "Empfänger", party_group),
        segment("UNT", "Ende", element("0074", "M", "n..6"), reference, status="M", counter="0900"),
    ]
    for at, one in enumerate(_segments(structure), first_nr):
        one["nr"] = f"{at:05}"
    printed = {"Bemerkung": "Muss [1] ∧ [2001] ∧ [501]", "Wunsch": "Kann", ("Beginn", "1001", "Y03"): None}
    printed |= {("Datum", "2380", ""): "X [931]"} | (cells or {})
    rows, elements = [], []
    for item in structure:
        (one,) = _segments([item])
        if (status := printed.get(one["name"], "Muss")) is None:
            continue
        rows += [{"group": item["group"], "before": one["nr"], "status": ["Muss"]}] if "group" in item else []
        rows.append({"nr": one["nr"], "status": status.split(" ; ")})
        for part in (part for e in one["elements"] for part in e.get("components", [e]) if part["status"] != "N"):
            operands = {code["code"]: "X" for code in part["codes"]} or {"": "X"}
            operands |= {key[2]: cell for key, cell in printed.items() if key[:2] == (one["name"], part["id"])}
            listed = [{"operand": cell} | ({"code": code} if code else {}) for code, cell in operands.items() if cell]
            elements.append({"nr": one["nr"], "de": part["id"], "operands": listed})
    head = {"schema_version": 2, "message_type": "ORDCHG", "release": release}
    use_case = {"pid": 39901, "name": "Probe", "chapter": "1", "rows": rows, "elements": elements}
    mig = head | {"source": {"title": f"Probe MIG {release}"}, "structure": structure}
    ahb = head | {"source": {"title": f"Probe AHB {release}"}, "conditions": sentences, "packages": {}}
    return mig, ahb | {"anwendungsfaelle": [use_case]}


def write_json(folder, **changes):
    folder.mkdir(exist_ok=True)
    for kind, table in zip(("mig", "ahb"), tables(**changes), strict=True):
        (folder / f"ORDCHG.{kind}.json").write_text(json.dumps(table, ensure_ascii=False), "utf-8")
    return folder


def _tag(name, inner="", **attributes):
    given = "".join(f" {key}={quoteattr(str(value))}" for key, value in attributes.items())
    return f"<{name}{given}>{inner}</{name}>"


def _mig_xml(item):
    facts = {"Name": item["name"], "Description": "", "Status_Std": "C", "Status_Specification": item["status"]}
    if "codes" in item:
        codes = "".join(_tag("Code", code["code"], Name="", Description="") for code in item["codes"])
        return _tag(f"D_{item['id']}", codes, **facts, Format_Std=item["format"], Format_Specification=item["format"])
    if "components" in item:
        return _tag(f"C_{item['id']}", "".join(map(_mig_xml, item["components"])), **facts)
    facts |= {"Counter": item["zaehler"], "Level": 1, "MaxRep_Std": 9, "MaxRep_Specification": item["max"]}
    if "group" in item:
        return _tag(f"G_{item['group']}", "".join(map(_mig_xml, item["children"])), **facts)
    return _tag(f"S_{item['tag']}", "".join(map(_mig_xml, item["elements"])), **facts, Number=item["nr"], Example="")


def _ahb_xml(item, use_case, nr=""):
    if "group" in item:
        inner = "".join(_ahb_xml(child, use_case) for child in item["children"])
        return _tag(f"G_{item['group']}", inner, Name=item["name"], AHB_Status="Muss")
    if "tag" in item:
        status = next(row["status"] for row in use_case["rows"] if row.get("nr") == item["nr"])
        inner = "".join(_ahb_xml(one, use_case, item["nr"]) for one in item["elements"])
        return _tag(f"S_{item['tag']}", inner, Name=item["name"], Number=item["nr"], AHB_Status="\r\n".join(status))
    if "components" in item:
        return _tag(f"C_{item['id']}", "".join(_ahb_xml(one, use_case, nr) for one in item["components"]), Name="")
    operands = next((e["operands"] for e in use_case["elements"] if (e["nr"], e["de"]) == (nr, item["id"])), [])
    own = next(({"AHB_Status": one["operand"]} for one in operands if "code" not in one), {})
    codes = (_tag("Code", o["code"], Name="", Description="", AHB_Status=o["operand"]) for o in operands if "code" in o)
    return _tag(f"D_{item['id']}", "".join(codes), Name=item["name"], **own) if operands else ""


def xml_texts(**changes):
    mig, ahb = tables(**changes)
    (use_case,) = ahb["anwendungsfaelle"]
    head = {"Versionsnummer": mig["release"], "Veroeffentlichungsdatum": "01.10.2026", "Author": "Probe"}
    message = _tag("M_ORDCHG", "".join(_ahb_xml(item, use_case) for item in mig["structure"]))
    column = _tag("AWF", message, Pruefidentifikator=39901, Beschreibung="Probe", Kommunikation_von="MSBN an NB")
    sentences = "".join(_tag("Bedingung", escape(text), Nummer=f"[{n}]") for n, text in ahb["conditions"].items())
    inner = column + _tag("Bedingungen", sentences) + _tag("UB_Bedingungen") + _tag("Pakete")
    start = '<?xml version="1.0" encoding="UTF-8" ?>\n'
    return start + _tag("M_ORDCHG", "".join(map(_mig_xml, mig["structure"])), **head), start + _tag(
        "AHB", inner, **head
    )
