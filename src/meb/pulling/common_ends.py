"""The range of control that all pulls share, and the work that each does over it."""

from collections.abc import Sequence

import numpy as np

from meb.arrays import Array
from meb.errors import InputError
from meb.pulling.pull_sets import Pull, listed
from meb.results.findings import Effect, Finding

# All by judgement. The first three are shares of the median pull's range.
_ABORTED = 0.5  # A shorter pull has broken off.
_MUCH_CUT = 0.85  # A narrower common range is worth a warning.
_OVERSHOOT = 0.1  # Beyond its own ends, a control is not merely noisy.
_FEW = 0.1  # The share of the pulls that may be left out as broken off.


def work_between(pull: Pull, one: float, other: float) -> float:
    """Return ∫ force d(control) over the part of a pull between two values of the control.

    The force is linear between points, and the sign is that of the pull's own direction.
    """
    inside, steps = np.clip(pull.control, min(one, other), max(one, other)), np.diff(pull.control)
    middle = (inside[1:] + inside[:-1]) / 2 - pull.control[:-1]
    share = np.divide(middle, steps, out=np.zeros_like(steps), where=np.diff(inside) != 0)
    return float((pull.force[:-1] + share * np.diff(pull.force)) @ np.diff(inside))


def work_of_round_trip(pull: Pull) -> float:
    """Return ∮ force d(control); a straight line closes what the last point leaves open."""
    force, control = (np.append(values, values[0]) for values in (pull.force, pull.control))
    return float(np.trapezoid(force, control))


def works(pulls: Sequence[Pull], ends: tuple[float, float]) -> Array:
    """Return the work of each pull between `ends`, in force × control, shape (pulls,)."""
    # A pull that has these very ends counts whole, even if its protocol goes beyond them.
    limits = [(-np.inf, np.inf) if _has_ends(pull, ends) else ends for pull in pulls]
    return np.array([work_between(p, *limit) for p, limit in zip(pulls, limits, strict=True)])


def shared_range(
    forward: list[Pull], reverse: list[Pull], given: tuple[float, float] | None
) -> tuple[list[Pull], list[Pull], tuple[float, float], list[Finding]]:
    """Return the pulls to use each way, the ends in the forward order, and what was lost."""
    pulls, found = forward + reverse, []
    low, high = np.sort([pull.control[[0, -1]] for pull in pulls]).T
    usual = float(np.median(high - low))
    if given is None:
        short = high - low < _ABORTED * usual
        short &= short.mean() <= _FEW
        ends = float(low[~short].max()), float(high[~short].min())
    else:
        ends = min(given), max(given)
        short = (low > ends[0] + 1e-9 * usual) | (high < ends[1] - 1e-9 * usual)
    last_in, first_out = np.where(short, -np.inf, low), np.where(short, np.inf, high)
    limiting = dict.fromkeys(pulls[i].name for i in (last_in.argmax(), first_out.argmin()))
    if given is None and ends[1] - ends[0] <= 1e-9 * usual:
        raise InputError(
            f"{' and '.join(limiting)} have no range of the control in common. Measure the "
            "control of all pulls, both ways, from one origin and along one axis."
        )
    if short[: len(forward)].all() or (reverse and short[len(forward) :].all()):
        raise InputError(
            f"The pulls do not reach from {ends[0]:g} to {ends[1]:g}. All of them cover "
            f"{low.max():g} to {high.min():g}; choose --ends within that."
        )
    if short.any():
        sentence = (
            f"Left out for not reaching from {ends[0]:g} to {ends[1]:g}: "
            f"{listed([pulls[i] for i in np.flatnonzero(short)])}. If pulls break off because of "
            "their work, the rest are a biased sample."
        )
        found.append(Finding("pulls-left-out", sentence))
    if (share := (ends[1] - ends[0]) / usual) < _MUCH_CUT:
        cause = "" if given else f", because of {' and '.join(limiting)}"
        sentence = (
            f"The ends span only {share:.0%} of a usual pull{cause}. What is dissipated outside "
            "them is not counted, and pulls must still be in equilibrium where they enter. Set "
            "--ends where the two directions give the same force."
        )
        is_most_lost = given is None and share < _ABORTED
        found.append(Finding("range-cut", sentence, Effect(int(is_most_lost))))
    kept = [(i, pull) for i, pull in enumerate(pulls) if not short[i]]
    for _, pull in kept:
        if np.ptp(pull.control) > (1 + _OVERSHOOT) * abs(pull.travel) and not _has_ends(pull, ends):
            raise InputError(
                f"The control of {pull.name} goes far beyond its first and last values, and the "
                "pulls differ in these. Cut each pull at its turning points, and check that the "
                "control is the position of the trap and not of the bead."
            )
    return (
        [pull for i, pull in kept if i < len(forward)],
        [pull for i, pull in kept if i >= len(forward)],
        ends if forward[0].travel > 0 else (ends[1], ends[0]),
        found,
    )


def _has_ends(pull: Pull, ends: tuple[float, float]) -> bool:
    off = np.sort(pull.control[[0, -1]]) - sorted(ends)
    return bool(np.abs(off).max() <= 1e-9 * abs(pull.travel))
