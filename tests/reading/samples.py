"""Seeded trajectories, ways to write them, and the comparison of what is read with them."""

import numpy as np

DT = 0.01


def walks(tracks=4, length=30, size=2, seed=0):
    """Return drifting random walks, shape (tracks, length, size), with six decimals."""
    steps = np.random.default_rng(seed).normal(0.03, 0.14, (tracks, length, size))
    return np.round(steps.cumsum(axis=1), 6)


def ragged():
    """Return walks with a late start, an early end and gaps."""
    x = walks()
    x[1, :5] = x[2, 22:] = x[0, 7] = x[3, 10:13] = np.nan
    return x


def rows_of(x):
    """Return (track, frame, *position) for each point that is present."""
    return [(int(k), int(i), *x[k, i].tolist()) for k, i in np.argwhere(~np.isnan(x[..., 0]))]


def columns_of(x):
    """Return track, time, x and y as a dict of arrays."""
    track, frame, *position = map(np.array, zip(*rows_of(x), strict=True))
    return {"track": track, "time": frame * DT, **dict(zip("xy", position, strict=False))}


def text_of(x, header="track,time,x,y", row="{k},{t:.2f},{x},{y}"):
    """Return a table as text. `row` may use track k, frame f, time t, x, y and row number n."""
    lines = [
        row.format(k=k, f=f, t=f * DT, x=p[0], y=p[-1], n=n)
        for n, (k, f, *p) in enumerate(rows_of(x), 1)
    ]
    return "\n".join(([header] if header else []) + lines) + "\n"


def dense(ensemble, data=None):
    """Return an ensemble as trajectories × frames × coordinates, with NaN where it has no point."""
    data = ensemble.data if data is None else data
    _, tracks = np.unique(ensemble.runs[:, 0], return_inverse=True)
    x = np.full((tracks.max() + 1, ensemble.spans.max() + 1, data.shape[2]), np.nan)
    for track, (_, row, offset, frame, length) in zip(tracks, ensemble.runs, strict=True):
        x[track, frame : frame + length] = data[row, offset : offset + length]
    return x


def assert_same(ensemble, x, dt=DT, warnings=0):
    """Check values, gaps, frames, the number of steps, dt and the number of warnings."""
    np.testing.assert_allclose(dense(ensemble), x, rtol=1e-14, atol=0)
    present = ~np.isnan(x).any(axis=2)
    assert ensemble.steps == np.sum(present[:, 1:] & present[:, :-1])
    np.testing.assert_allclose(ensemble.dt, dt, rtol=1e-9)
    assert len(ensemble.warnings) == warnings, ensemble.warnings
