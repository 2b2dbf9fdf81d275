"""Keeps this module's blocks alive for as long as the flowgraph that they are connected in.

A flowgraph holds only a block's C++ half. Once Python drops the other half, a Python block crashes
the process and a hierarchical one comes apart. A block is never told what it is connected in, so
the two calls that connect are wrapped. They do nothing more for other modules' blocks.
"""

import functools
import weakref
from collections.abc import Callable, Iterable
from typing import Any

from gnuradio import gr

_PACKAGE = __name__.removesuffix("blocks.support.lifetime")
_HELD, _PARENT = "_dfrc_held", "_dfrc_parent"


def hold(graph: Any, blocks: Iterable[Any]) -> None:
    """Make ``graph`` refer to those of ``blocks`` that are this module's, or hold one that is."""
    for block in blocks:
        ours = any(kind.__module__.startswith(_PACKAGE) for kind in type(block).__mro__)
        state = getattr(block, "__dict__", None)
        if state is not None and block is not graph and (ours or _HELD in state):
            vars(graph).setdefault(_HELD, {})[id(block)] = block
            state[_PARENT] = weakref.ref(graph)


def flowgraph_of(block: Any) -> Any:
    """The outermost graph that ``block`` is connected in, or else the block itself."""
    while (parent := vars(block).get(_PARENT, lambda: None)()) is not None:
        block = parent
    return block


def _holding(connect: Callable[..., None]) -> Callable[..., None]:
    @functools.wraps(connect)
    def wrapped(graph: Any, *ends: Any, **named: Any) -> None:
        connect(graph, *ends, **named)
        given = (*ends, *named.values())
        hold(graph, (end[0] if isinstance(end, tuple | list) else end for end in given))

    return wrapped


def install() -> None:
    """Wrap ``connect`` and ``msg_connect`` of every hierarchical block and flowgraph."""
    for name in ("connect", "msg_connect"):
        setattr(gr.hier_block2, name, _holding(getattr(gr.hier_block2, name)))
