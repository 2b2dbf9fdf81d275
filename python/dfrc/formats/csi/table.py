"""A channel in a CSV file: one entry a row under a header, or a bare matrix."""

import itertools
import math
import re
from array import array
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from ..cells import Row, is_comment, number, one_decimal_mark, rows
from ..limits import check_entries
from .axes import CHANNEL_AXES, Axis, name_axes
from .header import NoTable, find_header
from .tones import arrange
from .trace import Csi
from .usual_order import assume_axes

_BARE_COLUMNS = {4: "subcarrier rx tx value", 5: "subcarrier rx tx real imag"}
_LARGEST_INDEX = 1 << 31
_SAMPLE_ROWS = 20
_TOUCHSTONE_OPTIONS = re.compile(r"^ *#[ \t]*[kmg]?hz[ \t]+[syzhg]\b", re.IGNORECASE | re.MULTILINE)


def _cell(line: int, cells: list[str], place: int, name: str) -> complex:
    if place >= len(cells) or not cells[place]:
        raise ValueError(f"line {line}: the cell for {name} is missing")
    value = number(cells[place])
    if value is None:
        raise ValueError(f"line {line}: {name} must be a number, got {cells[place][:40]!r}")
    return value


def _entry(line: int, cells: list[str], places: dict[str, int]) -> dict[str, complex]:
    entry = {name: _cell(line, cells, place, name) for name, place in places.items()}
    for name, value in entry.items():
        is_index = name in CHANNEL_AXES and name != "snapshot"
        if is_index and not (value.real.is_integer() and abs(value) < _LARGEST_INDEX):
            wanted = "a whole number"
        elif name != "value" and value.imag:
            wanted = "a real number"
        elif math.isinf(abs(value.real) + abs(value.imag)) or (
            name in CHANNEL_AXES and value != value
        ):
            wanted = "finite"
        else:
            continue
        raise ValueError(f"line {line}: {name} must be {wanted}, got {cells[places[name]]!r}")
    return entry


def _entries(
    body: Iterable[Row], places: dict[str, int], header: list[str]
) -> tuple[np.ndarray, dict[str, np.ndarray], np.ndarray]:
    """The line, the indices and the value of each entry."""
    lines, parts = array("q"), array("d")
    indices = {name: array("d") for name in CHANNEL_AXES if name in places}
    for line, cells in body:
        if cells == header or is_comment(cells):
            continue
        if len(cells) > len(header):
            raise ValueError(
                f"line {line}: {len(cells)} cells under {len(header)} headings; "
                "decimal commas need semicolons between the cells"
            )
        entry = _entry(line, cells, places)
        value = (
            entry["value"] if "value" in entry else complex(entry["real"].real, entry["imag"].real)
        )
        lines.append(line)
        parts.extend((value.real, value.imag))
        for name, column in indices.items():
            column.append(entry[name].real)
    if not lines:
        raise ValueError("the table has a header but no rows")
    columns = {name: np.array(column) for name, column in indices.items()}
    return np.array(lines), columns, np.frombuffer(parts, complex)


def _fill(
    lines: np.ndarray, columns: dict[str, np.ndarray], values: np.ndarray
) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """The entries as an array with an axis for each column, and the indices along each axis."""
    labels = {name: np.unique(column) for name, column in columns.items()}
    shape = tuple(map(len, labels.values()))
    check_entries(shape)
    positions = [np.searchsorted(labels[name], column) for name, column in columns.items()]
    flat = np.ravel_multi_index(positions, shape)
    order = np.argsort(flat, kind="stable")
    flat, lines = flat[order], lines[order]

    def where(position: int) -> str:
        places = zip(labels.items(), np.unravel_index(position, shape), strict=True)
        return ", ".join(f"{name} {label[place]:.12g}" for (name, label), place in places)

    if len(repeats := np.flatnonzero(np.diff(flat) == 0)):
        first = repeats[np.argmin(lines[repeats + 1])]
        raise ValueError(
            f"line {lines[first + 1]}: duplicate entry for {where(flat[first])}, "
            f"which line {lines[first]} already gave"
        )
    if len(flat) < math.prod(shape):
        missing = int(np.sum(flat == np.arange(len(flat))))
        raise ValueError(
            f"near line {lines[max(missing - 1, 0)]}: the entry for {where(missing)} is missing"
        )
    return values[order].reshape(shape), labels


def _matrix(body: Iterable[Row]) -> np.ndarray:
    parts, width = array("d"), 0
    for line, cells in body:
        width = width or len(cells)
        if len(cells) > width:
            raise ValueError(f"line {line}: {len(cells)} cells, but the first row has {width}")
        check_entries([len(parts) // 2 + width])
        for place in range(width):
            value = _cell(line, cells, place, f"column {place + 1}")
            parts.extend((value.real, value.imag))
    matrix = np.frombuffer(parts, complex).reshape(-1, width)
    return matrix if matrix.imag.any() else matrix.real


def _is_word(cell: str) -> bool:
    return number(cell) is None and any(map(str.isalpha, cell))


def _numeric_rows(table: Iterator[Row]) -> Iterator[Row]:
    """The rows of a table without a header, unless half of the first are ragged or hold words."""
    sample = list(itertools.islice(table, _SAMPLE_ROWS))
    rows_of_data = [cells for _, cells in sample if not is_comment(cells)]
    n_sound = sum(
        len(cells) == len(rows_of_data[0]) and not any(map(_is_word, cells))
        for cells in rows_of_data
    )
    if 2 * n_sound <= len(rows_of_data):
        raise NoTable("this text is neither a table with a known header nor a matrix of numbers")
    return itertools.chain(sample, table)


def _without_units(table: Iterator[Row], places: dict[str, int], notes: list[str]) -> Iterator[Row]:
    """The rows under a header, less the first if it has no number where the columns need one."""
    for line, cells in table:
        used = [cells[place] for place in places.values() if place < len(cells)]
        if any(re.search(r"\d", cell) and number(cell) is not None for cell in used):
            yield line, cells
        elif is_comment(cells):
            continue
        else:
            notes.append(f"skipped line {line} as a row of units")
        break
    yield from table


def read(text: str, axes: Sequence[Axis] | None, fft_len: int | None) -> Csi:
    notes = ["CSV"]
    table = rows(text)
    first, places = find_header(table)
    header = first[1]
    if places is None:
        if _TOUCHSTONE_OPTIONS.search(text, 0, 1 << 16):
            raise NoTable("this is a Touchstone file, which is not read")
        table = _numeric_rows(itertools.chain([first], table))
        has_indices = all(re.fullmatch(r"-?\d+([.,]0*|\.\d+e\+0\d)?", cell) for cell in header[:3])
        if axes is not None or not has_indices or len(header) not in _BARE_COLUMNS:
            matrix = _matrix(table)
            if axes is None:
                return arrange(matrix, assume_axes(matrix, notes), notes)
            return arrange(*name_axes(matrix, axes, notes), notes, fft_len=fft_len)
        header = _BARE_COLUMNS[len(header)].split()
        places = {name: place for place, name in enumerate(header)}
        notes.append(f"no header known, so assumed the columns {','.join(header)}")
    elif axes is not None:
        raise ValueError("the header names the axes; leave out --axes")
    elif ignored := [cell for place, cell in enumerate(header) if place not in places.values()]:
        notes.append(f"ignored the columns {', '.join(map(repr, ignored[:8]))}")
    body = one_decimal_mark(_without_units(table, places, notes), list(places.values()), notes)
    channel, labels = _fill(*_entries(body, places, header))
    along = "tap" if "tap" in labels else "subcarrier"
    indices = labels[along].astype(int)
    return arrange(channel, tuple(labels), notes, indices=indices, fft_len=fft_len)
