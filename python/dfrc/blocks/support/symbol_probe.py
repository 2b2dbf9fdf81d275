"""Keeps a receiver's latest equalised cells, for a picture."""

from typing import Any

import numpy as np

from .message_block import MessageBlock


class SymbolProbe(MessageBlock):
    """Takes ``symbols`` messages; ``latest`` has the last frame's cells by (stream, bits)."""

    def __init__(self) -> None:
        super().__init__("symbol_probe", {"symbols": self._keep}, ())
        self.latest: dict[tuple[int, int], np.ndarray] = {}
        self._frame = None

    def _keep(self, fields: dict[str, Any]) -> None:
        earlier = self.latest if fields["frame"] == self._frame else {}
        self.latest = earlier | {(fields["stream"], fields["bits"]): fields["data"]}
        self._frame = fields["frame"]
