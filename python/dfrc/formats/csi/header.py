"""Finds a CSI table's header below any title, and says what each column is."""

import itertools
import re
from collections.abc import Iterator
from contextlib import suppress

from ..cells import Row, number

_SPELLINGS = {
    "snapshot": "snapshot packet frame",
    "time": "time t timestamp",
    "subcarrier": "subcarrier subc sc k tone carrier bin",
    "tap": "tap delay",
    "rx": "rx receive receiver",
    "tx": "tx transmit transmitter",
    "real": "real re i",
    "imag": "imag imaginary im q",
    "value": "value h csi channel complex",
}
_COLUMN_OF = {word: column for column, words in _SPELLINGS.items() for word in words.split()}
_FILLERS = {"index", "idx", "id", "no", "number", "antenna", "ant", "part", "h", "csi", "value"}
_TITLE_ROWS = 100


class NoTable(ValueError):
    """The text is no channel table at all, as opposed to one with a mistake in it."""


def _column(heading: str) -> str | None:
    """Which column a heading such as "Rx antenna" or "Re(H)" means."""
    words = re.findall("[a-z]+", re.sub("(?<=[a-z])(?=[A-Z][a-z])", " ", heading).lower())
    telling = [word for word in words if word not in _FILLERS] or words[:1]
    return _COLUMN_OF.get("".join(telling))


def _places(line: int, cells: list[str]) -> dict[str, int]:
    names = [_column(cell) for cell in cells]
    places = {name: place for place, name in enumerate(names) if name}
    if "time" in places:
        places.setdefault("snapshot", places.pop("time"))
    has_parts = "real" in places and "imag" in places
    if has_parts:
        places.pop("value", None)
    for name in places:
        if names.count(name) > 1:
            raise ValueError(
                f"line {line}: the header has {names.count(name)} columns for {name}; give each "
                "entry a row of its own, under subcarrier, rx, tx, real, imag"
            )
    if not (has_parts or "value" in places) or ("subcarrier" in places) == ("tap" in places):
        raise NoTable(
            f"line {line}: the header needs the columns subcarrier (or tap), rx, tx, and either "
            f"real and imag or a complex value, but has {', '.join(map(repr, cells[:12]))}"
        )
    return places


def find_header(table: Iterator[Row]) -> tuple[Row, dict[str, int] | None]:
    """The header and the place of each column, or the first row of numbers if there is none."""
    header = None
    for line, cells in itertools.islice(table, _TITLE_ROWS):
        if len({_column(cell) for cell in cells} - {None}) > 1:
            header = line, cells
            with suppress(ValueError):  # it may be a title, with the header still to come
                return header, _places(*header)
        elif sum(number(cell) is not None for cell in cells) > len(cells) / 2:
            if header is None:
                return (line, cells), None
            break
    if header is None:
        raise NoTable("found no table with a header such as subcarrier,rx,tx,real,imag")
    return header, _places(*header)
