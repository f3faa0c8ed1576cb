"""From measured files to an ensemble.

A format's reader gives a `Table` or named variables, and the rest is shared:

    file -> formats -> table or variables -> columns -> points or stack -> times -> Ensemble
"""

from meb.io.reader import read

__all__ = ["read"]
