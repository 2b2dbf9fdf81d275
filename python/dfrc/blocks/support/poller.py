"""Waiting, off the scheduler's threads, for something that gives no signal."""

import threading
from collections.abc import Callable

_INTERVAL_S = 0.02


class Poller:
    """Calls ``step`` in a thread, at short intervals, until it returns True or is stopped."""

    def __init__(self, step: Callable[[], bool]) -> None:
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, args=(step,), daemon=True)
        self._thread.start()

    def _run(self, step: Callable[[], bool]) -> None:
        while not self._stopping.wait(_INTERVAL_S) and not step():
            pass

    def stop(self) -> None:
        self._stopping.set()
        self._thread.join()
