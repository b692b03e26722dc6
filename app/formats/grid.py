"""Rows of cells, as a delimited text file holds them, before any header is looked for."""

import csv
import io
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fleetgym.envs.errors import InputError
from fleetgym.envs.files import write_text
from fleetgym.formats.text import read_text

Cell = str | float | None
Row = tuple[int, list[Cell]]
"""A row's number, as its author sees it, and its cells."""

_DELIMITERS = ",;\t|"
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\xa0\u200b\ud800-\udfff\ufeff\ufffe\uffff]+")
_FORMULA = re.compile("'*[=+@-]")
_ESCAPE = re.compile(f"^'(?={_FORMULA.pattern})")


@dataclass(frozen=True)
class Grid:
    label: str
    """Where it comes from, for messages."""
    rows: list[Row]
    delimiter: str | None = None
    typed: bool = False
    """Whether it is in a form that people type, in which a bare number is no time of day."""


def read_grid(path: Path, notes: list[str], code_page: str | None = None) -> Grid:
    return parse_grid(read_text(path, notes, code_page), str(path))


def parse_grid(text: str, label: str) -> Grid:
    declared = re.match(r"sep=(.)\n", text, re.IGNORECASE)
    delimiter = declared[1] if declared else _delimiter_of(text)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    rows: list[Row] = []
    try:
        for fields in reader:
            cells: list[Cell] = [tidied(_ESCAPE.sub("", field)) for field in fields]
            if any(cells) and not (declared and reader.line_num == 1):
                rows.append((reader.line_num, cells))
    except csv.Error as error:
        raise InputError(f"{label}, row {reader.line_num}: cannot be read: {error}") from error
    return Grid(label, rows, delimiter, typed=True)


def tidied(text: str) -> str | None:
    """A cell's text on one line, without stray spaces or control characters; None if blank."""
    plain = text if text.isprintable() else _UNPRINTABLE.sub(" ", text)
    return unicodedata.normalize("NFC", plain.strip()) or None


def write_rows(path: Path, rows: Iterable[Sequence[Any]], encoding: str = "utf-8") -> None:
    """Write a CSV file. An apostrophe keeps a spreadsheet from running a text as a formula."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(
        ["'" + cell if isinstance(cell, str) and _FORMULA.match(cell) else cell for cell in row]
        for row in rows
    )
    write_text(path, text.getvalue(), encoding)


def _delimiter_of(text: str) -> str:
    """The one that splits most of the first rows into the same number of cells."""
    sample = text[:200_000].splitlines()[:40]

    def agreement(delimiter: str) -> tuple[int, bool, int]:
        try:
            widths = Counter(map(len, csv.reader(sample, delimiter=delimiter)))
        except csv.Error:
            widths = Counter()
        # On a tie the commas are decimal ones.
        scores = ((rows, delimiter != ",", width) for width, rows in widths.items() if width > 1)
        return max(scores, default=(0, False, 0))

    return max(_DELIMITERS, key=agreement)
