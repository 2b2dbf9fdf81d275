"""The rows and numbers of a table, in whatever dialect of CSV it was saved."""

import csv
import io
import re
from collections.abc import Iterator

_DELIMITERS = "\t;|,"  # the comma last, as it may be a decimal comma
_SAMPLE_CHARACTERS = 1 << 14
_SPELLING = str.maketrans({",": ".", "−": "-", "–": "-"} | dict.fromkeys(" ()*'"))
# English, German, French, Spanish, Portuguese, Italian, Dutch, Swedish, Polish and Russian.
_TRUE = "1 true yes wahr vrai verdadero verdadeiro vero waar sant prawda истина".split()  # noqa: SIM905
_FALSE = "0 false no falsch faux falso onwaar falskt fałsz ложь".split()  # noqa: SIM905

Row = tuple[int, list[str]]


def _delimiter(text: str) -> str | None:
    """The first that most lines have; None for columns set apart by spaces."""
    lines = [line for line in text[:_SAMPLE_CHARACTERS].split("\n") if line.strip()]
    lines = [line for line in lines if not line.startswith(("#", "%"))] or lines
    for delimiter in _DELIMITERS:
        if 2 * sum(delimiter in line.strip() for line in lines) > len(lines):
            return delimiter
    return None


def _split(text: str) -> Iterator[Row]:
    delimiter = _delimiter(text)
    if delimiter is None:
        for line, content in enumerate(io.StringIO(text), 1):
            # MATLAB prints 1 + 2i, with spaces inside the number.
            yield line, re.sub(r"(?<=[\d.]) +([+-]) +", r"\1", content).lstrip("#%").split()
        return
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            yield reader.line_num, cells
    except csv.Error as error:
        raise ValueError(f"line {reader.line_num}: {error}; is a quotation left open?") from None


def rows(text: str, *, keep_width: bool = False) -> Iterator[Row]:
    """Line number and trimmed cells of each row that is not empty.

    Args:
        keep_width: keep the empty cells at a row's end.
    """
    for line, cells in _split(text):
        cells = [cell.strip() for cell in cells]
        while cells and not cells[-1] and not keep_width:
            cells.pop()
        if any(cells):
            yield line, cells


def is_comment(cells: list[str]) -> bool:
    """Whether the row is a comment, and not a spreadsheet's error such as #REF!."""
    return cells[0].startswith(("#", "%")) and not re.fullmatch("#[A-Z/0]+[!?]?", cells[0])


def one_decimal_mark(table: Iterator[Row], places: list[int], notes: list[str]) -> Iterator[Row]:
    """The rows, unless their numbers have both points and commas: one would mark thousands."""
    first_lines: dict[str, int] = {}
    for line, cells in table:
        used = " ".join(cells[place] for place in places if place < len(cells))
        for mark in ".,":
            if mark in used and not is_comment(cells):
                first_lines.setdefault(mark, line)
        if len(first_lines) > 1:
            raise ValueError(
                f"line {first_lines['.']} has a point in a number and line {first_lines[',']} a "
                "comma; use one decimal mark, and no thousands separator"
            )
        yield line, cells
    if "," in first_lines:
        notes.append("assumed commas in numbers are decimal commas")


def flag(cell: str) -> bool | None:
    """A truth value as a spreadsheet spells it; None if it is none that is known."""
    return True if cell.lower() in _TRUE else False if cell.lower() in _FALSE else None


def number(cell: str) -> complex | None:
    """A real or complex number in MATLAB's or Python's spelling; None if it is neither."""
    if cell.startswith("(") and not re.search("[ijIJ]", cell):
        return None  # a spreadsheet's (0.5) is negative, Python's positive
    try:
        return complex(cell)
    except ValueError:
        pass
    if re.search(r"\d +\d", cell):
        return None
    spelt = cell.translate(_SPELLING).lower().replace("+-", "-")
    try:
        return complex(spelt[:-1] + "j" if spelt.endswith("i") else spelt)
    except ValueError:
        return None
