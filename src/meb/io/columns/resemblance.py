"""What the first values of a column look like, where its name does not say enough."""

import numpy as np

from meb.arrays import Array


def is_clock(values: Array) -> bool:
    """Whether values rise in nearly equal steps, which no Brownian path does."""
    with np.errstate(all="ignore"):
        steps = np.diff(values[:50])
        if len(steps) < 4 or not np.all(steps > 0):
            return False
        # By judgement: 2% allows for rounding, and the 40% left over for lost frames.
        return bool(np.mean(np.abs(steps / np.median(steps) - 1) < 0.02) > 0.6)


def breaks_its_pace(values: Array) -> bool:
    """Whether most steps are equal, be it to zero, and some are far off."""
    with np.errstate(all="ignore"):
        steps = np.diff(values)
        if len(steps) < 4 or (usual := np.median(steps)) < 0:
            return False
        off = np.abs(steps - usual)
        # By judgement: rounding moves a step by up to a fifth, and a lost frame by a whole.
        return bool(np.mean(off <= 0.2 * usual) > 0.75 and off.max() > 0.6 * usual)


def fluctuates(values: Array) -> bool:
    """Whether values go up and down in steps of many sizes, unlike a label, a count or a ramp."""
    with np.errstate(all="ignore"):
        steps = np.diff(values[np.isfinite(values)])
        is_mixed = len(steps) > 4 and min(np.mean(steps > 0), np.mean(steps < 0)) > 0.1
        return bool(is_mixed) and len(np.unique(steps)) > 4


def is_path(values: Array) -> bool:
    """Whether neighbours are alike. For independent values, steps have twice the variance."""
    values = values[np.isfinite(values)]
    with np.errstate(all="ignore"):
        return len(values) > 20 and bool(np.diff(values).var() < values.var())
