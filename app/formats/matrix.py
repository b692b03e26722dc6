"""A distance or time matrix, with or without names along its edges."""

import numpy as np

from fleetgym.envs.arrays import Floats
from fleetgym.envs.errors import InputError, some_of
from fleetgym.formats.cells import LARGEST, decimal_mark, number
from fleetgym.formats.grid import Grid, Row
from fleetgym.formats.table import cell_text


def matrix_for(names: list[str], given: Floats | Grid, label: str) -> Floats:
    """The matrix with its rows and columns in the order of `names`."""
    if isinstance(given, Grid):
        label, given = given.label, _from_grid(given, names)
    if given.shape != (len(names), len(names)):
        raise _wrong_shape(label, given.shape, len(names))
    matrix = given.astype(np.float64)
    np.fill_diagonal(matrix, 0.0)
    faults = np.argwhere(~((matrix >= 0) & (matrix <= LARGEST)))
    if len(faults):
        origin, target = faults[0]
        value = matrix[origin, target]
        found = "missing" if np.isnan(value) else f"{value:g}, not from 0 to {LARGEST:g}"
        raise InputError(f"{label}: the value from {names[origin]} to {names[target]} is {found}")
    return matrix


def _from_grid(grid: Grid, names: list[str]) -> Floats:
    wanted = set(names)
    for top, (_, cells) in enumerate(grid.rows[:10]):
        has_corner = len(cells) > len(names) or cells[0] is None or isinstance(cells[0], str)
        headers = [cell_text(cell) for cell in cells[1:]]
        below = {cell_text(row[0]) for _, row in grid.rows[top + 1 :]}
        named = len(wanted & set(headers))
        # Places may be named by numbers, so a header must look unlike a row of values.
        if has_corner and (named == len(names) or (named and any(map(_is_word, wanted & below)))):
            return _from_named_grid(grid, top, headers, names)
    widths = {len(cells) for _, cells in grid.rows} - {len(names)}
    if widths or len(grid.rows) != len(names):
        raise _wrong_shape(grid.label, (len(grid.rows), max(widths or {len(names)})), len(names))
    return _values(grid, grid.rows, list(range(len(names))))


def _from_named_grid(grid: Grid, top: int, headers: list[str], names: list[str]) -> Floats:
    body = grid.rows[top + 1 :]
    edges = {"column": headers, "row": [cell_text(cells[0]) for _, cells in body]}
    found = {}
    for edge, labels in edges.items():
        found[edge] = {label: at for at, label in enumerate(labels)}
        first = {label: at for at, label in reversed(list(enumerate(labels)))}
        if missing := [name for name in names if name not in first]:
            raise InputError(f"{grid.label}: the matrix has no {edge} for {some_of(missing)}")
        if twice := [name for name in names if first[name] != found[edge][name]]:
            raise InputError(f"{grid.label}: the matrix has two {edge}s for {some_of(twice)}")
    rows = [body[found["row"][name]] for name in names]
    return _values(grid, rows, [1 + found["column"][name] for name in names])


def _values(grid: Grid, rows: list[Row], columns: list[int]) -> Floats:
    """A blank takes the value of the opposite direction, so that a triangle is enough."""
    mark = decimal_mark(cell for _, cells in rows[:20] for cell in cells[1:])
    matrix = np.full((len(rows), len(columns)), np.nan)
    for origin, (row_number, cells) in enumerate(rows):
        for target, at in enumerate(columns):
            if origin != target and at < len(cells) and cells[at] is not None:
                try:
                    matrix[origin, target] = number(cells[at], mark, grid.delimiter)
                except ValueError as complaint:
                    place = f"{grid.label}, row {row_number}, column {at + 1}"
                    raise InputError(f"{place}: '{cells[at]}' {complaint}") from None
    return np.where(np.isnan(matrix), matrix.T, matrix)


def _is_word(text: str) -> bool:
    return any(letter.isalpha() for letter in text)


def _wrong_shape(label: str, shape: tuple[int, ...], places: int) -> InputError:
    found = " × ".join(map(str, shape))
    return InputError(f"{label}: the matrix is {found}, but there are {places} depots and sites")
