"""A progress bar that also suits a log file."""

import sys

from tqdm import tqdm


def progress_bar(total: int, unit: str, *, done: int = 0) -> tqdm:
    """On standard error; if that is no terminal, it is redrawn only every ten seconds."""
    interval_s = 0.1 if sys.stderr.isatty() else 10
    return tqdm(total=total, initial=done, unit=unit, mininterval=interval_s, smoothing=0.05)
