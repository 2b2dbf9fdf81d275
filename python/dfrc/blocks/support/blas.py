"""Holds BLAS to one thread while live blocks need that.

OpenBLAS shares even an 8×8 problem among its threads. While a flowgraph keeps the cores busy, each
such call waits milliseconds for them, and a design takes so long that it is stale when done.
"""

import functools
import threading
from typing import Any

import numpy  # noqa: F401 (it loads the library to be found)
from threadpoolctl import ThreadpoolController


class OneThread:
    """A context that several threads may be in. The last to leave restores the limit."""

    def __init__(self) -> None:
        self._libraries = ThreadpoolController().select(user_api="blas")
        self._lock = threading.Lock()
        self._users = 0
        self._limit: Any = None

    def __enter__(self) -> None:
        with self._lock:
            self._users += 1
            if self._users == 1:
                self._limit = self._libraries.limit(limits=1)

    def __exit__(self, *error: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                self._limit.restore_original_limits()


one_blas_thread = functools.cache(OneThread)  # the limit is the whole process's
