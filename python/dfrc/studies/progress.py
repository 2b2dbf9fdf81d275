"""Progress on standard error: a bar on a terminal, and in a pipe or a log a line a minute."""

import sys
from typing import Any

from tqdm import tqdm

_LINE_INTERVAL_S = 60


class _Lines(tqdm):
    def display(self, msg: str | None = None, pos: int | None = None) -> None:
        if msg is None:  # anything else would clear the bar
            print(self, file=sys.stderr, flush=True)


def progress_bar(total: int, unit: str, *, done: int = 0, keep: bool = True) -> tqdm:
    """Counts ``unit``, such as "trial", or "B" for bytes. ``keep`` leaves the finished bar."""
    counting: dict[str, Any] = {"total": total, "initial": done, "unit": unit, "smoothing": 0.05}
    counting["unit_scale"] = unit == "B"
    if sys.stderr.isatty():
        return tqdm(**counting, leave=keep)
    return _Lines(
        **counting,
        bar_format="{percentage:.0f}% done, {remaining} to go",
        leave=False,
        delay=_LINE_INTERVAL_S,
        mininterval=_LINE_INTERVAL_S,
        miniters=0,
    )
