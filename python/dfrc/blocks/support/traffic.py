"""Endless traffic, to keep a link full."""

from typing import Any

import numpy as np

from ... import checks
from .credit_source import CreditSource


class traffic_source(CreditSource):
    """Sends seeded random PDUs of ``pdu_bytes`` to ``user`` whenever there is ``credit``."""

    def __init__(self, *, seed: int = 0, pdu_bytes: int = 16384, user: int = 0) -> None:
        self._pdu_bytes = checks.integer("pdu_bytes", pdu_bytes, 1, 65536)
        super().__init__("traffic_source", user)
        self._bits = np.random.PCG64([checks.integer("seed", seed, 0), self._user])

    def next_pdu(self) -> dict[str, Any]:
        words = self._bits.random_raw(-(-self._pdu_bytes // 8))
        return {"data": words.view(np.uint8)[: self._pdu_bytes], "more": True}
