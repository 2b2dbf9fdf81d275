"""GNU Radio blocks, leaf and hierarchical. Users reach them as ``gnuradio.dfrc.<block>``."""

from .support import lifetime

lifetime.install()
