"""Signs that the positions do not follow the equation with inertia that was fitted to them."""

from collections.abc import Iterator

import numpy as np

from meb.arrays import Array, Indices
from meb.inertia.force_fit import chance_of
from meb.inertia.law import Law
from meb.inertia.random_force import OVERLAP, RandomForce, measure_random_force
from meb.inertia.windows import Windows, running_mean
from meb.results.findings import Effect, Finding, check
from meb.reversal.rhythm import Line, find_lines
from meb.trajectories.groups import critical, stderr
from meb.trajectories.pieces import whole_runs

_SIGNIFICANT = 3.5  # Standard deviations, as in the other checks.
_RARE = 5e-4  # The same as a chance.
# A correlation with the random force matters from this size on, if it builds up over 1 / Γ. It then
# stands for an EP rate of about Γ / 1000.
_LEAST_CORRELATION = 0.04
_LEAST_LINGERING = 0.01  # A filter that leaves so little changes B by a few percent.
_LEAST_VARIATION = 0.06  # Of B, as for overdamped data.
_MOST_KURTOSIS = 6.0  # Twice a Gaussian's.
# Γ and ω times the width of a window. Beyond the first, the past keeps under 5% of its velocity;
# near π, a swing looks like a slower one.
_MOST_FRICTION, _MOST_TURNING = 1.2, 2.4
_MOST_DOUBT = 1 / 3  # The relative error of Γ or B up to which errors add linearly.
_RHYTHM_TRACKS, _RHYTHM_VALUES = 16, 250_000

UNRESOLVED = Finding(
    "inertia-unresolved",
    "No equation with inertia fits these data: the velocity is not seen to persist from frame to "
    "frame and then relax. If the motion is overdamped, analyse it as such. Otherwise record "
    "faster, with less noise, or in longer tracks.",
    Effect.MODEL_FAILS,
)


def findings(law: Law, diffusion: Array | None, rate: Array | None) -> Iterator[Finding | None]:
    """Yield the checks; `diffusion` and `rate` are the caller's, in the units of the fit."""
    if fault := _coarse(law) or _too_little(law, diffusion is not None, rate is not None):
        yield fault
        return
    yield _memory(law) or _other_friction(law) or _jumps(law) or _varying_noise(law)
    yield _odd_coupling(law)
    if diffusion is not None:
        yield _other_diffusion(law, diffusion)
    if rate is not None:
        yield _other_rate(law, rate)


def _beyond(values: Array, errors: Array, least: Array | float) -> Array:
    """Return how many times the values exceed both `least` and chance."""
    chance = critical(_SIGNIFICANT, len(errors), max(1, values.size)) * stderr(errors)
    return np.abs(values) / (np.maximum(least, chance) + 1e-300)


def _correlated(force: RandomForce, a: Array, b: Array, least: float) -> Array:
    """Return `_beyond` for the correlations of rows (A, n) with rows (B, n); shape (A, B)."""
    a = a - a.mean(axis=1, keepdims=True)
    scale = np.outer(np.linalg.norm(a, axis=1), np.linalg.norm(b, axis=1)) + 1e-300
    parts, shares = force.products(a, b) / scale, np.diff(force.edges) / force.edges[-1]
    total = parts.sum(axis=0)
    return _beyond(total, parts - shares[:, None, None] * total, least)


def _new_part(law: Law, rows: Array) -> Array:
    """Return what a linear function of the past's state leaves of each row."""
    force, free = law.random_force, law.groups.recording.periods == 0
    state = np.vstack([np.ones(len(force.frame)), force.position[free], force.velocity])
    root = np.linalg.norm(state, axis=1, keepdims=True) + 1e-300
    state /= root
    return rows - np.linalg.lstsq(state @ state.T, state @ rows.T)[0].T @ state


def _shows_in_force(law: Law, rows: Array) -> Array:
    """Return for each coordinate how far its random force goes with functions of the past."""
    least = _LEAST_CORRELATION * np.sqrt(np.diag(law.fit.friction).min() * law.windows.width)
    force = law.random_force
    return _correlated(force, force.values, _new_part(law, rows), least).max(axis=1)


def _places(law: Law) -> Array:
    """Return two functions of each position: x and x² about the mean, or an angle's two waves."""
    x, angles = law.random_force.position, law.groups.recording.periods[:, None] > 0
    u = ((x - x.mean(axis=1, keepdims=True)) / (x.std(axis=1, keepdims=True) + 1e-300)).clip(-4, 4)
    return np.array(
        [np.where(angles, np.cos(x), u), np.where(angles, np.sin(x), u * u)]
        if angles.any()
        else [u, u * u]
    )


def _speeds(law: Law) -> Array:
    v = law.random_force.velocity
    return ((v - v.mean(axis=1, keepdims=True)) / v.std(axis=1, keepdims=True)).clip(-4, 4)


@check("inertia-unresolved", Effect.MODEL_FAILS)
def _coarse(law: Law) -> str | None:
    width = law.windows.width
    remedy = "Record faster." if width == 1 else "Record with less error in the positions."
    when = "one frame" if width == 1 else f"the {width} frames that average out the errors"
    if np.abs(np.linalg.eigvals(law.measured.friction)).max() * width > _MOST_FRICTION:
        return (
            f"The velocity relaxes within {when}, so inertia is not resolved. {remedy} If all the "
            "coordinates are overdamped, analyse them as such."
        )
    if np.abs(law.modes.imag).max() * width > _MOST_TURNING:
        return f"The motion swings through almost half a period within {when}. {remedy}"
    return None


@check("friction-unknown", Effect.UNDETERMINED)
def _too_little(law: Law, diffusion_given: bool, rate_given: bool) -> str | None:
    for given, value, errors, name, option in (
        (rate_given, law.fit.friction, law.fit.friction_errors, "γ/m", "relaxation_rate"),
        (diffusion_given, law.diffusion, law.diffusion_errors, "B", "diffusion"),
    ):
        doubtful = np.diag(stderr(errors)) > _MOST_DOUBT * np.diag(value)
        if not given and (names := law.groups.recording.ensemble.named(doubtful)):
            return (
                f"The data do not fix {name} of {names} to within a third. Record for many more "
                f"relaxation times, or pass {option} (--{option.replace('_', '-')}). If the "
                "motion is overdamped, analyse it as such."
            )
    return None


@check("memory", Effect.MODEL_FAILS)
def _memory(law: Law) -> str | None:
    bath, r = law.bath, law.random_force.values
    signs = _beyond(bath.lingering, bath.lingering_errors, _LEAST_LINGERING)
    # Smooth means of the earlier random force, over up to a few of the slowest times.
    slowest = 1 / max(np.abs(law.modes).min(), np.diag(law.fit.friction).min() / 10)
    longest = min(2 * slowest / law.windows.width, r.shape[1] / (4 * len(law.groups)))
    spans = [4**n for n in range(1, 8) if 4**n <= max(4, longest)][-4:]
    earlier = [
        running_mean(running_mean(np.pad(r, ((0, 0), (2 * n - 2 + OVERLAP, 0))), n), n)[
            :, :-OVERLAP
        ]
        for n in spans
    ]
    worst = np.maximum(signs.max(axis=(0, 2), initial=0), _shows_in_force(law, np.vstack(earlier)))
    names = law.groups.recording.ensemble.named(worst > 1)
    return names and (
        f"The random force on {names} has memory, even with inertia allowed for. A filter, a "
        "viscoelastic or active bath, or a coordinate that was not recorded does that. Use the "
        "unfiltered positions, and record more coordinates if you can."
    )


@check("nonlinear-friction", Effect.MODEL_FAILS)
def _other_friction(law: Law) -> str | None:
    v = _speeds(law)
    rows = np.vstack([v * v, v * np.sum(v * v, axis=0), *(_places(law) * v)])
    names = law.groups.recording.ensemble.named(_shows_in_force(law, rows) > 1)
    return names and (
        f"The friction on {names} changes with speed or position, as under feedback or "
        "self-propulsion. The heat that it stands for cannot be told from positions."
    )


@check("jumps", Effect.MODEL_FAILS)
def _jumps(law: Law) -> str | None:
    squares = law.random_force.values**2
    kurtosis = np.mean(squares**2, axis=1) / np.mean(squares, axis=1) ** 2
    names = law.groups.recording.ensemble.named(kurtosis > _MOST_KURTOSIS)
    return names and (
        f"The random force on {names} has rare large values, from collisions or tracking errors. "
        "Mark wrong points as missing."
    )


@check("varying-noise", Effect.MODEL_FAILS)
def _varying_noise(law: Law) -> str | None:
    force, pooling = law.random_force, law.groups.recording.pooling
    if pooling.is_stationary:
        time = (force.frame - force.frame.mean()) / (force.frame.std() + 1e-300)
        in_time = np.array([time, time**2])
    else:
        in_time = pooling.slow_terms(pooling.instant(force.frame), 4).T
    rows = np.vstack([*_places(law), _speeds(law) ** 2, in_time])
    rows = rows[np.ptp(rows, axis=1) > 0]
    rows -= rows.mean(axis=1, keepdims=True)
    # The square of a Gaussian scatters by √2 of its mean.
    signs = _correlated(force, force.values**2, rows, _LEAST_VARIATION / np.sqrt(2))
    names = law.groups.recording.ensemble.named(signs.max(axis=1) > 1)
    return names and (
        f"The noise on {names} changes with position, speed or time, but with inertia B must be "
        "constant. Use a stretch in which it is, or record the velocities too."
    )


@check("coupled-friction", Effect.UNDETERMINED)
def _odd_coupling(law: Law) -> str | None:
    """One bath makes Γ B symmetric, and so do separate ones."""
    fit, bath = law.measured, law.bath
    if not fit.coupled:
        return None
    product = fit.friction @ bath.diffusion
    errors = fit.friction_errors @ bath.diffusion + fit.friction @ bath.errors
    upper, off = np.triu_indices(len(product), 1), ~np.eye(len(product), dtype=bool)
    if chance_of(fit.friction[off], fit.friction_errors[:, off]) > _RARE:
        return None
    if chance_of((product - product.T)[upper], (errors - errors.mT)[:, *upper]) < _RARE:
        return (
            "The velocity of one coordinate pushes another in a way that friction cannot, as a "
            "magnetic field, feedback or a late channel does. Whether that produces entropy cannot "
            "be told from positions."
        )
    if not (law.fit.coupled and law.groups.recording.pooling.is_stationary):
        return (
            "Friction couples the coordinates, which is allowed for only in a steady record with "
            "no relaxation_rate given. Turn the axes to those of the friction."
        )
    return None


def _mismatch(law: Law, given: Array, own: Array, errors: Array, unit: Array) -> str | None:
    """Compare two diagonals, allowing 3% for the errors of the time step."""
    signs = _beyond(np.diag(own) - given, np.einsum("jii->ji", errors), 0.03 * given)
    i, names = signs.argmax(), law.groups.recording.ensemble.named(signs > 1)
    return names and (
        f"given for {names} does not match the data: {given[i] * unit[i]:.3g} against "
        f"{own[i, i] * unit[i]:.3g}. Check it, or leave it out to have it measured"
    )


@check("friction-mismatch", Effect.UNDETERMINED)
def _other_rate(law: Law, given: Array) -> str | None:
    unit = np.full(len(given), 1 / law.groups.recording.ensemble.dt)
    text = _mismatch(law, given, law.measured.friction, law.measured.friction_errors, unit)
    return text and f"The relaxation rate {text}; it is γ/m in 1 / time, with no factor of 2π."


@check("diffusion-mismatch", Effect.UNDETERMINED)
def _other_diffusion(law: Law, given: Array) -> str | None:
    unit = law.windows.spread**2 / law.groups.recording.ensemble.dt**3
    text = _mismatch(law, np.diag(given), law.bath.diffusion, law.bath.errors, unit)
    return text and f"The B {text}; it is that of the velocities, γ kT / m², in length² / time³."


def rhythm(windows: Windows, law: Law | None, error: float) -> Finding | None:
    """Whether a force, a stiffness or the noise swings; `error` is that of the EP a frame.

    With no law that fits, the lines are sought in the second differences of the positions.
    """
    recording = windows.recording.beginning(_RHYTHM_TRACKS, _RHYTHM_VALUES * windows.width)
    pieces, size = whole_runs(recording.ensemble.runs), recording.size
    if law is None:
        blocks = list(windows.read(pieces))
        middles = [np.flatnonzero(p.ahead >= 2) for p in blocks]
        columns = [
            (np.diff(p.x, 2)[:, m], p.frame[m], p.track[m])
            for p, m in zip(blocks, middles, strict=True)
        ]
        if not columns:
            return None
        values, frame, track = (np.concatenate(c, axis=-1) for c in zip(*columns, strict=True))
        width = 1
    else:
        force = measure_random_force([pieces], windows, law.fit)
        r, frame, track, width = force.values, force.frame, force.track, windows.width
        place = force.position * (recording.periods == 0)[:, None]
        values = np.vstack([r, r * place, r * r])
    lines = _lines(values, frame // width, track)
    if not lines:
        return None
    line, ensemble = lines[0], recording.ensemble
    name = ensemble.coordinates[line.series % size]
    seen = line.describe(name, width * ensemble.dt, ensemble.time_unit)
    if law and sum(_driven_rate(law, line) for line in lines) < error / 2:
        return Finding("rhythm", f"{seen} It is too weak to change the result.")
    return Finding(
        "rhythm",
        f"{seen} If it is a repeated protocol, pass its period as cycle too (--cycle auto finds "
        "it). If it is mains hum or vibration, remove it from the data.",
        Effect.UNDETERMINED,
    )


def _lines(values: Array, slot: Indices, track: Indices) -> list[Line]:
    """Lay the values (S, n) out by track and time, with zeros in the gaps, and find their lines."""
    if not len(slot):
        return []
    _, first, row = np.unique(track, return_index=True, return_inverse=True)
    slot = slot - slot[first][row]
    series = np.zeros((len(values), len(first), int(slot.max()) + 1), np.float32)
    series[:, row, slot] = (values - values.mean(axis=1, keepdims=True)) / (
        values.std(axis=1, keepdims=True) + 1e-300
    )
    return find_lines(series)


def _driven_rate(law: Law, line: Line) -> float:
    """Return the EP a frame that this swinging force would cause in the linear motion."""
    fit, size = law.fit, len(law.diffusion)
    if line.series >= size:
        return np.inf
    turn = 2j * np.pi * line.frequency / law.windows.width
    response = np.linalg.inv(turn**2 * np.eye(size) + turn * fit.friction - fit.propagator.slope)
    drag = turn * fit.friction @ response[:, line.series]
    power = line.power * law.random_force.values[line.series].var()
    return float(power * np.real(drag.conj() @ np.linalg.solve(law.diffusion, drag)))
