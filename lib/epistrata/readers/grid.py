"""Any file or DataFrame as a grid of cells: encodings, separators and workbooks."""

import codecs
import csv
import datetime
import io
import math
import os
import re
import zipfile
from collections.abc import Iterable
from numbers import Real
from pathlib import Path
from typing import IO, Any, TypeAlias

import pandas as pd

from ..values.groups import has_labels
from .numbers import Cell, is_number
from .problems import ReadError

Source: TypeAlias = str | os.PathLike | IO | bytes | pd.DataFrame | pd.Series
Grid: TypeAlias = list[list[Cell]]

MAX_BYTES = 20_000_000
MAX_CELLS = 2_000_000
_TOO_BIG = "keep only the rows that you need, or filter the table in pandas and pass the DataFrame."
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
# Full-width digits become plain ones, and invisible marks go.
_PLAIN = str.maketrans("０１２３４５６７８９", "0123456789", "\ufeff\u200b\u200e\u200f\x1a")


def _cell(value: Any) -> Cell:
    """Trimmed text, or a float where the source itself says that it is a number."""
    if isinstance(value, str):
        text = " ".join(value.translate(_PLAIN).split())
        return text[2:-1] if text.startswith('="') and text.endswith('"') else text.removeprefix("'")
    if value is None or value is pd.NA or value is pd.NaT:
        return ""
    if isinstance(value, Real) and not isinstance(value, bool):
        return "" if math.isnan(value) else float(value)
    return f"{value:%Y-%m-%d}" if isinstance(value, datetime.date) else str(value)


def _grid(rows: Iterable[Iterable[Any]]) -> Grid:
    grid, width = [], 0
    for row in rows:
        cells = [_cell(value) for value in row]
        while cells and cells[-1] == "":
            cells.pop()
        grid.append(cells)
        width = max(width, len(cells))
        if len(grid) * max(width, 1) > MAX_CELLS:
            raise ReadError(f"The table has more than {MAX_CELLS:,} cells; {_TOO_BIG}")
    return [cells + [""] * (width - len(cells)) for cells in grid]


def _bytes(source: Any) -> bytes:
    if isinstance(source, str | os.PathLike):
        try:
            with Path(source).expanduser().open("rb") as file:
                return _bytes(file)
        except OSError as error:
            raise ReadError(
                f"Cannot open {os.fspath(source)!r} ({error.strerror}); check the path."
            ) from None
    content = source.read(MAX_BYTES + 1) if hasattr(source, "read") else source
    if not isinstance(content, bytes | str):
        raise ReadError(f"source is a {type(source).__name__}; give a path, an open file or a DataFrame.")
    if len(content) > MAX_BYTES:
        raise ReadError(f"The file is larger than {MAX_BYTES // 10**6} MB; {_TOO_BIG}")
    return content.encode() if isinstance(content, str) else content


def _decode(raw: bytes, encoding: str | None) -> str:
    from charset_normalizer import from_bytes

    encoding = encoding or next((name for mark, name in _MARKS.items() if raw.startswith(mark)), None)
    if not encoding and raw.count(0) > len(raw) / 5:
        encoding = "utf-16-le" if raw[1::2].count(0) > raw[::2].count(0) else "utf-16-be"
    try:
        return raw.decode(encoding or "utf-8")
    except (UnicodeError, LookupError):
        if encoding:
            raise ReadError(
                f"The file is not {encoding} text; save it as CSV in UTF-8, or as xlsx."
            ) from None
    # A table has too few letters to tell similar code pages apart, so the commonest goes first.
    guess = from_bytes(raw, cp_isolation=["cp1252"], threshold=0.1).best() or from_bytes(raw).best()
    if guess is None:
        raise ReadError("The file is not text in any known encoding; save it as CSV in UTF-8, or as xlsx.")
    return str(guess)


def _split(text: str, separator: str) -> Iterable[list[str]]:
    if separator == " ":  # aligned columns, or single spaces if nothing is aligned
        gap = r"\s{2,}" if re.search(r"\S {2,}\d", text) else r"\s+"
        return (re.split(gap, line.strip()) for line in text.split("\n"))
    return csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)


def _delimited(text: str) -> Grid:
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if declared := re.match(r'"?sep=(.)"?\n', text):
        return _grid(_split(text[declared.end() - 1 :], declared[1]))
    sample = "\n".join(text.split("\n", 300)[:300])
    scores = {
        separator: sum(
            len(row) > 1 and any(is_number(_cell(c)) for c in row) for row in _split(sample, separator)
        )
        for separator in "\t;|,"
    }
    # Commas come last, since they also mark decimals and thousands.
    best = next((sep for sep, score in scores.items() if score and score >= 0.6 * max(scores.values())), " ")
    return _grid(_split(text, best))


def _workbook(raw: bytes) -> dict[str, Grid]:
    from openpyxl import load_workbook

    try:
        if sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(raw)).infolist()) > 5 * MAX_BYTES:
            raise ReadError(f"The workbook unpacks to more than {5 * MAX_BYTES // 10**6} MB; {_TOO_BIG}")
        sheets = {}
        for sheet in load_workbook(io.BytesIO(raw), read_only=True, data_only=True).worksheets:
            sheet.reset_dimensions()  # some programs record them wrongly
            sheets[sheet.title] = _grid(sheet.iter_rows(values_only=True))
        return sheets
    except ReadError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML parsers raise
        raise ReadError(
            f"The file is not a readable xlsx workbook ({error}); save it again as xlsx or CSV."
        ) from None


def load_grids(source: Source, encoding: str | None = None) -> dict[str, Grid]:
    """The cells of each sheet. Row ``k`` of a grid is row ``k + 1`` in a spreadsheet."""
    if isinstance(source, pd.DataFrame | pd.Series):
        frame = pd.DataFrame(source)
        labelled = any(frame.index.names) or not pd.api.types.is_integer_dtype(frame.index)
        if labelled or (frame.shape[1] == 1 and has_labels(frame.index)):
            frame = frame.reset_index(names=[name or "" for name in frame.index.names], allow_duplicates=True)
        header = [" ".join(map(str, name)) if isinstance(name, tuple) else name for name in frame.columns]
        numbered = not has_labels(pd.DataFrame(source).columns)
        return {"": _grid([[] if numbered else header, *frame.itertuples(index=False)])}
    raw = _bytes(source)
    if raw.startswith(b"PK\x03\x04"):
        return _workbook(raw)
    if raw.startswith((b"\xd0\xcf\x11\xe0", b"%PDF", b"\x1f\x8b", b"\x89PNG")):
        raise ReadError(
            "The file is an old or locked workbook, a PDF, a picture or an archive; "
            "save the table as xlsx or CSV."
        )
    try:
        return {"": _delimited(_decode(raw, encoding))}
    except csv.Error as error:
        raise ReadError(
            f"The file is not a table ({error}); check its quotes, or save it again as CSV."
        ) from None
