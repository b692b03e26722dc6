"""Rows of cells, as a delimited text file holds them, before any header is looked for."""

import csv
import io
import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from fleetgym.envs.errors import InputError
from fleetgym.formats.text import read_text

Cell = str | float | None
Row = tuple[int, list[Cell]]
"""A row's number, as its author sees it, and its cells."""

_DELIMITERS = ",;\t|"
_BLANKS = " \t\n\xa0\u200b\u202f\ufeff"


@dataclass(frozen=True)
class Grid:
    label: str
    """Where it comes from, for messages."""
    rows: list[Row]
    delimiter: str | None = None


def read_grid(path: Path, notes: list[str]) -> Grid:
    return parse_grid(read_text(path, notes), str(path))


def parse_grid(text: str, label: str) -> Grid:
    declared = re.match(r"sep=(.)\n", text, re.IGNORECASE)
    delimiter = declared[1] if declared else _delimiter_of(text)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    rows: list[Row] = []
    try:
        for fields in reader:
            cells: list[Cell] = [field.strip(_BLANKS) or None for field in fields]
            if any(cells) and not (declared and reader.line_num == 1):
                rows.append((reader.line_num, cells))
    except csv.Error as error:
        raise InputError(f"{label}, row {reader.line_num}: cannot be read: {error}") from error
    return Grid(label, rows, delimiter)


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
