"""Connects msconsconverter 2.0.0, which turns an MSCONS into CSV, and returns its rows as the stored series.

pip install msconsconverter==2.0.0
ahbcert certify 13025 --adapter python:msconsconverter_importer:convert
"""

import csv
import logging
import tempfile
from importlib import metadata
from pathlib import Path

from msconsconverter.functions import convert_single

_SILENT = logging.Logger("msconsconverter", logging.CRITICAL)


def convert(data: bytes) -> dict[str, list[dict[str, str]]]:
    with tempfile.TemporaryDirectory() as folder:
        message = Path(folder, "message.txt")
        # The converter opens the file in the platform's encoding, so it gets it in that.
        message.write_text(data.decode("latin-1"), encoding="locale")
        convert_single(str(message), folder, _SILENT)
        with next(Path(folder).glob("*.csv")).open(newline="", encoding="locale") as table:
            rows = list(csv.DictReader(table))
    columns = {"location": "LOC_MSCONS", "start": "DATE_PERIOD_START", "end": "DATE_PERIOD_END", "quantity": "VALUE"}
    return {"series": [{field: row[column] for field, column in columns.items()} for row in rows]}


convert.product, convert.version = "msconsconverter", metadata.version("msconsconverter")
convert.capabilities = ("no-validation",)
convert.stores = ("series",)
