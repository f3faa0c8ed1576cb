"""From measured files to an ensemble.

A format's reader gives a `Table` or named variables, and the rest is shared:

    places -> file -> formats -> table or variables -> columns -> points or stack -> times

Each stage adds to the `account` of what was used and what was left out.
"""

from meb.io.reader import read

__all__ = ["read"]
