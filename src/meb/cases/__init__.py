"""Benchmark processes with exact answers, to try the estimator on.

case = meb.CASES["bit-erasure"]
print(meb.estimate(**case.sample(seed=1)), case.exact())
"""

from meb.cases.clean import CASES, Case
from meb.cases.laboratory import LABORATORY, LabCase
from meb.cases.with_mass import WITH_MASS
from meb.cases.with_options import OPTIONS, without_option

_ALSO_PLAIN = (
    *("shaken-trap", "flashing-trap", "heat-engine", "active-bath"),
    *("with-mass", "with-mass-coarse", "levitated"),
)
# What `meb simulate` and the scoreboard offer.
EVERY: dict[str, Case | LabCase] = {
    **CASES,
    **LABORATORY,
    **OPTIONS,
    **WITH_MASS,
    **without_option({name: (OPTIONS | WITH_MASS)[name] for name in _ALSO_PLAIN}),
}

__all__ = ["CASES", "EVERY"]
