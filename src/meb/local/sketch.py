"""A sample of the fields and of the trajectories' entropies, small enough for the plot page."""

from contextlib import suppress

import numpy as np

from meb.arrays import Array
from meb.errors import InputError
from meb.local.detail import Detail
from meb.results.mode import Mode
from meb.results.picture import Picture

_SAMPLED, _SAMPLED_VALUES = 40_000, 600_000  # Points of the map; their coordinates.
_FOLLOWED, _FOLLOWED_VALUES = 400_000, 2_000_000  # Points of trajectories; their coordinates.
_STRETCH = 0.7  # In k_B. With much more, the rare stretches that carry ⟨e^(−ΔS)⟩ are not seen.
_DRAWN, _DRAWN_POINTS = 12, 2000


def sketch(detail: Detail) -> Picture:
    """Return what the page draws."""
    field, dt = detail.field, detail.given.dt
    recording, found, size = field.recording, field.found, field.recording.size
    states, frames = recording.sample(min(_SAMPLED, _SAMPLED_VALUES // size))
    bins, pooling = found.fit.field.bins, recording.pooling
    times = (frames + 0.5) * (not pooling.is_stationary)
    if pooling.cycle:
        times = (pooling.instant(frames) + 0.5) * pooling.cycle / pooling.instants
    elif not pooling.is_stationary:
        inside = (times > bins.edges[0]) & (times < bins.edges[-1])
        states, frames, times = states[inside], frames[inside], times[inside]
    modes: list[Mode] = []
    with suppress(InputError):
        modes = detail.modes if size > 2 else []
    shown = np.sort(np.argsort(-found.entropy.by_component.value)[:2])
    projection: Array = np.eye(size)[shown]
    axes = tuple(detail.given.coordinates[i] for i in shown)
    if modes and modes[0].entropy > 0.1 * found.entropy.total.value:
        projection, axes = modes[0].projection, ("mode 1, first axis", "mode 1, second axis")
    batches = np.array_split(np.arange(len(states)), 1 + len(states) * size // 20_000)
    velocities, rates = (
        np.concatenate([of(states[n], frames[n]) for n in batches]) / dt
        for of in (field.velocity, field.rate)
    )
    try:
        running, missing = detail.running(min(_FOLLOWED, _FOLLOWED_VALUES // size)), ""
    except InputError as error:
        running, missing = [], str(error)
    entropies, each = _totals(detail, running)
    return Picture(
        times * dt,
        recording.wrapped(states) @ projection.T,
        velocities @ projection.T,
        rates[:, 0],
        axes,
        modes,
        entropies,
        each,
        [
            (t[:: 1 + len(t) // _DRAWN_POINTS], s[:: 1 + len(t) // _DRAWN_POINTS])
            for t, s in running
        ][:_DRAWN],
        missing,
    )


def _totals(detail: Detail, running: list[tuple[Array, Array]]) -> tuple[Array, str]:
    """Return the entropies of whole trajectories, of cycles, or of short steady stretches."""
    found, pooling, dt = detail.field.found, detail.field.recording.pooling, detail.given.dt
    if not (pooling.cycle or pooling.is_stationary):
        totals, each = np.array([s[-1] for _, s in running if len(s) > 1]), "a trajectory"
        return totals[np.isfinite(totals)], each
    rate = max(float(found.entropy.total.value), 1e-300) / found.duration
    frames = pooling.cycle or np.ceil(min(_STRETCH / rate, found.duration / 2))
    cut = [
        np.diff(np.interp(np.arange(t[0], t[-1], frames * dt), t, s)) for t, s in running if len(s)
    ]
    totals = np.concatenate([np.empty(0), *cut])
    each = "a cycle" if pooling.cycle else f"a stretch of {found.in_time(frames)}"
    return totals[np.isfinite(totals)], each
