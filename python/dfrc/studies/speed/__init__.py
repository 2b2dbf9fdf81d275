"""``dfrc bench``: each module has a ``rows(quick)`` that measures one part beside its baseline."""
