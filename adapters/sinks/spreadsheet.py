"""CSV in which text stays text, whichever mark the reader takes to separate cells."""

import csv
import io
import re
from collections.abc import Iterable

# This finds each place where a spreadsheet could see a formula begin.
_FORMULA = re.compile(r'^(?=[-=+@\s])|(?<=[;,\t\r\n])(?=[\s"]*[-=+@])')


def csv_text(rows: Iterable[Iterable[object]]) -> str:
    writer = csv.writer(text := io.StringIO())
    for row in rows:
        cells = ("; ".join(cell) if isinstance(cell, list) else cell for cell in row)
        writer.writerow(_FORMULA.sub("'", cell) if isinstance(cell, str) else cell for cell in cells)
    return text.getvalue()


def spreadsheet(rows: Iterable[Iterable[object]]) -> bytes:
    """With the byte-order mark that Excel needs, unless it is ASCII."""
    text = csv_text(rows)
    return text.encode("ascii" if text.isascii() else "utf-8-sig", "backslashreplace")
