"""From measured files to an ensemble.

A format's reader gives a `Table` or named variables, and the rest is shared:

    file -> formats -> table or variables -> choosing -> points or stack -> timing -> Ensemble
"""

from meb.readers.reading import read

__all__ = ["read"]
