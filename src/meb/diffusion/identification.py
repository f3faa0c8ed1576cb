"""Finding the instrument and the deterministic step, where plain steps do not give B."""

from dataclasses import replace

import numpy as np

from meb.arrays import Array
from meb.diffusion.constant import MeanDiffusion, is_invertible
from meb.diffusion.displacements import Displacements, to_correlations
from meb.diffusion.instrument import COMPARABLE, RINGING, Instrument
from meb.diffusion.kicks import KickModel, best_model, fit_force, measure_moments
from meb.trajectories.groups import Groups, critical, stderr

_FEW_LAGS, _MANY_LAGS, _MOST_MEMORY = 10, 40, 16  # A camera needs few; filters span 17 frames.
# The fastest relaxation a frame that can be followed, by itself if the force is linear or not,
# and over the width of a filter. Chosen on gyrators and dragged particles.
_FASTEST, _FASTEST_CURVED, _FASTEST_FILTERED = 1.3, 0.5, 0.75
_FAINTEST = 0.025  # A filter shares more of a kick with its next two frames; memory may not.


def look_closer(groups: Groups, lags: Displacements, plain: MeanDiffusion) -> MeanDiffusion:
    """Return B with any instrument and strong force taken out, where the steps call for it."""
    odd, quick = _signs(lags, plain)
    if not (odd or quick) or not (moments := measure_moments(groups, 1, _FEW_LAGS)):
        return plain
    size, simple = groups.recording.size, best_model(moments, 1)
    # A camera with a linear force is the cheapest to try.
    camera = _measure(simple, plain) if simple.fits else None
    if camera and (moments.counts.shape[1] < _FEW_LAGS or size > 2):
        return camera
    for degree in {1: (5, 9), 2: (3, 5)}.get(size, (3,)):
        if not (moments := measure_moments(groups, degree, _MANY_LAGS)):
            break
        each = [best_model(moments.up_to(n), _MOST_MEMORY) for n in (1, degree)]
        for model in sorted(each, key=lambda model: model.score):
            if model.fits and (found := _measure(model, plain)):
                return found
    return replace(camera, lingering=bool(moments)) if camera else replace(plain, unexplained=odd)


def _signs(lags: Displacements, plain: MeanDiffusion) -> tuple[bool, bool]:
    """Return whether the correlations of steps are not those of diffusion, and whether large."""
    squares, size = lags.correlation(0)[0], len(plain.matrix)
    if plain.camera or len(lags) < 4 or not (squares > 0).all():
        return plain.camera, False
    matrices = lags.place.ndim == 2 and size <= 16
    read = lags.matrix if matrices else lags.diagonal
    scale = np.sqrt(np.outer(squares, squares)) if matrices else squares
    picks = to_correlations(len(lags))
    chance = critical(3.5, len(lags.windows), scale.size * len(lags))

    def exceeds(weights: Array, least: float, both_ways: bool = True) -> bool:
        value, errors = read(weights)
        size = np.abs(value) if both_ways else value * (np.eye(len(value)) if matrices else 1)
        # Among many coordinates that lie just under the limit, chance would lift one over it.
        both = np.maximum if matrices else np.add
        return bool((size > both(least * scale, chance * stderr(errors))).any())

    # In one dimension the currents are exact at any frame, so only B can suffer.
    coarse = 0.1 if size == 1 else 0.055
    uneven = any(exceeds(step, 0.03) for step in np.diff(picks[1:], axis=0))
    uneven |= exceeds(picks[1], 0.3, False)
    return uneven, exceeds(picks[2], 0.03, False) or exceeds(-picks[1], coarse, False)


def _measure(model: KickModel, plain: MeanDiffusion) -> MeanDiffusion | None:
    moments, memory, size = model.moments, model.memory, len(plain.matrix)
    groups = len(moments.counts)
    # The first row is the estimate, and the others its jackknife.
    poles = np.append(model.pole, model.jackknife_poles())
    means = np.concatenate([moments.mean[None], moments.jackknife])[:, : memory + 1]
    force, covariance = fit_force(means, size, memory, poles)
    tail = poles[:, None] ** np.arange(1, 3 + int(50 * model.pole))
    covariance = np.hstack([covariance, tail[..., None, None] * covariance[:, -1:]])

    def split(values: Array) -> tuple[Array, Array]:
        return values[0], (values[1:].mean(axis=0) - values[1:]) * (groups - 1) / groups

    later = covariance[:, 1:].sum(axis=1)
    kicks = covariance[:, 0] + later + later.mT
    # A filter leaves lag 1 at least as correlated as lag 2; noise lowers it.
    own = np.diagonal(covariance, axis1=2, axis2=3)
    noise, noise_errors = split(own[:, 2].clip(0) - own[:, 1])
    noise = np.where(noise > 2 * stderr(noise_errors), noise, 0)
    jacobian = force.mT @ moments.terms.mean_slopes
    factors, modes = np.linalg.eig(np.eye(size) + jacobian)
    rates = -np.log(factors + 1e-300j)
    if not np.abs(rates).max() < 3:
        return None
    weighed = kicks[0] / 2
    if noise.any() and not model.pole:
        chance = model.chance_part(np.abs(rates[0]).max())
        kicks, covariance[:, 0] = kicks - chance, covariance[:, 0] - chance
    matrix, errors = split(_before_relaxing(kicks - jacobian * noise @ jacobian.mT, rates, modes))
    if not (np.diag(matrix) > 4 * np.diag(stderr(errors))).all():
        return None
    if not is_invertible(matrix, errors):
        matrix, errors = np.diag(np.diag(matrix)), np.diagonal(errors, axis1=1, axis2=2)

    uneven = covariance[:, 1:] - covariance[:, 1:].mT
    forced = noise[:, None] * jacobian.mT  # Noise that the force acted on is no delay.
    uneven[:, 0] += forced - forced.mT
    least = 0.01 * np.sqrt(np.abs(np.outer(np.diag(kicks[0]), np.diag(kicks[0]))))

    def significant(values: Array) -> Array:
        value, errors = split(values)
        limit = critical(3, groups, value.size) * stderr(errors)
        return value * (np.abs(value) > np.maximum(least, limit))

    skew = significant(np.einsum("k,nkij->nij", np.arange(1, covariance.shape[1]), uneven))
    lopsided = bool(skew.any() or significant(uneven[:, : memory or 1]).any())
    curved = moments.terms.degree > 1
    instrument = Instrument(
        memory, model.pole, covariance[0], noise, skew, lopsided, rates[0], curved
    )
    # A force that changes faster than its terms can follow looks like ringing.
    changing = not moments.terms.recording.pooling.is_stationary
    if not _is_plausible(instrument) or (changing and instrument.width < RINGING):
        return None

    trend, terms = moments.trend, moments.terms
    mean = trend.mean[:, :size] - trend.mean[:, size:] @ force[0]
    shares = np.append(0.5, np.ones(memory))
    shares[-1] /= 1 - model.pole
    return replace(
        plain,
        matrix=matrix,
        errors=errors,
        weights=shares @ to_correlations(memory + 1),
        weighed=weighed,
        trend=replace(trend, mean=mean, forced=lambda x, frames: terms(x, frames) @ force[0]),
        delay=memory + int(3 * model.pole / (1 - model.pole)),
        trusted=True,
        quickness=0.0 if not (memory or curved) else float(np.abs(rates[0]).max() * (1 + memory)),
        instrument=instrument,
    )


def _before_relaxing(kicks: Array, rates: Array, modes: Array) -> Array:
    """Return the B δt that leaves the covariance `kicks` after a frame of linear relaxation."""
    inverse = np.linalg.inv(modes)
    both = rates[..., None] + rates[..., None, :] + 1e-12
    return (modes @ (inverse @ kicks @ inverse.mT * both / -np.expm1(-both)) @ modes.mT).real / 2


def _is_plausible(instrument: Instrument) -> bool:
    """Whether the instrument and the process are far enough apart in time to be told apart."""
    fastest = np.abs(instrument.rates).max()
    if fastest > (_FASTEST_CURVED if instrument.curved else _FASTEST):
        return False
    if instrument.memory <= 1 and not instrument.pole:
        return True
    prominent = np.abs(instrument.kernel[1:3]).max() > _FAINTEST or instrument.lopsided
    # A lag that all modes share is the detector's, unless even the slowest is nearly as fast.
    if instrument.pole > 0.7 and np.abs(instrument.rates).min() * instrument.width > COMPARABLE:
        return False
    return bool(prominent and fastest * abs(instrument.width) < _FASTEST_FILTERED)
