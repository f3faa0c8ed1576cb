"""Whether the current of a steady record runs throughout, or only in one stretch of it."""

import numpy as np
from scipy.special import ndtri

from meb.arrays import Array, Indices
from meb.checks.evidence import Evidence
from meb.results.findings import Effect, check
from meb.trajectories.groups import critical
from meb.trajectories.pieces import BEFORE
from meb.trajectories.runs import FRAME, LENGTH, OFFSET, ROW, TRACK

_SIGNIFICANT = 3.7  # Standard deviations, after allowing for the number of stretches tried.
_MUCH = 0.4  # The share of the current that it must carry beyond what its length accounts for.
_LEAST = 10.0  # In k_B. One excursion in equilibrium seldom gives back so much.


@check("one-stretch", Effect.LOWER_BOUND)
def one_stretch(found: Evidence) -> str | None:
    """Pooled with times that have no flow, a stretch gives less than it produced."""
    k = found.fit.field.k
    currents = np.einsum("jtcf,tcf->j", found.fit.models.sums.currents[..., : k.shape[2]], k)
    if currents.sum() < _LEAST or not (stretch := _outstanding(currents)):
        return None
    pieces, ensemble = np.concatenate(found.groups.pieces[stretch]), found.ensemble
    first, last = pieces[0], pieces[-1]
    tracks = _tracks_of(pieces, ensemble.runs) + 1
    if len(tracks) == 1:
        frames = np.array([first[FRAME], last[FRAME] + last[LENGTH]])
        if found.direction < 0:
            frames = ensemble.spans.min() + ensemble.spans.max() - frames[::-1]
        begin, end = frames - ensemble.spans.min()
        track = f" of trajectory {tracks[0]}" * (ensemble.trajectories > 1)
        where = f"the stretch{track} from {begin * ensemble.dt:.4g} to {found.in_time(end, 4)}"
        where += " after the record begins"
        remedy = "If it is a transient, leave it out with start and stop (--start, --stop)."
    else:
        where = f"trajectories {', '.join(map(str, tracks[:6]))}" + " and others" * (
            len(tracks) > 6
        )
        remedy = "Look at them, and analyse them apart from the others."
    share = pieces[:, LENGTH].sum() / found.groups.steps
    return (
        f"The record is not steady: the result rests on {where}, {share:.0%} of the data. Pooled "
        f"with the rest, it comes out too low. {remedy}"
    )


def _tracks_of(pieces: Indices, runs: Indices) -> Indices:
    """Return the tracks that the pieces come from, as the caller numbered them."""
    width = runs[:, OFFSET].max() + 1
    starts = pieces[:, ROW] * width + pieces[:, OFFSET] - pieces[:, BEFORE]
    return np.unique(runs[np.isin(runs[:, ROW] * width + runs[:, OFFSET], starts), TRACK])


def _outstanding(currents: Array) -> slice | None:
    """Return the successive groups, up to half of all, that carry much of the current."""
    count, running = len(currents), np.append(0, np.cumsum(currents))
    begin, end = np.triu_indices(count + 1, 1)
    begin, end = begin[end - begin <= count // 2], end[end - begin <= count // 2]
    inside, width = running[end] - running[begin], end - begin
    contrast = (inside - running[-1] * width / count) / np.sqrt(width * (1 - width / count))
    n = int(np.argmax(contrast))
    others = np.delete(currents, slice(begin[n], end[n]))
    # The fitted flow's current has a variance of twice its mean, which the others may understate.
    spread = np.median(np.abs(others - np.median(others))) / ndtri(0.75)
    spread = max(spread, np.sqrt(2 * running[-1] / count))
    chance = critical(_SIGNIFICANT, count, count) * spread
    surplus = inside[n] - others.mean() * width[n]
    if contrast[n] > chance and surplus > _MUCH * running[-1]:
        return slice(begin[n], end[n])
    return None
