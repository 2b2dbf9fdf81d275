"""GNU Radio blocks, leaf and hierarchical. Users reach them as ``gnuradio.dfrc.<block>``."""
