"""What a GRC flowgraph does when a variable changes that a running block cannot follow."""

from typing import Any

from gnuradio import gr


def warn_fixed(block: Any, parameter: str, value: Any) -> None:
    """Log that ``block`` keeps the ``parameter`` that it was made with. GRC calls this."""
    gr.logger(type(block).__name__).warn(
        f"{parameter} cannot change while the flowgraph runs, so {value!r:.80} is ignored; "
        "start the flowgraph again with that value"
    )
