"""What is added to the fitted EP afterwards: the effects of B's error, instrument and frames."""

import numpy as np

from meb.arrays import Array
from meb.diffusion.field import DiffusionField, effect_on_entropy
from meb.diffusion.instrument import Instrument
from meb.fitting.fit import Fit
from meb.fitting.mean_square import MeanSquare

_MOST_SMEARED = 0.5  # The largest share of ⟨u²⟩ that a first-order correction is trusted with.


def allow_for_diffusion(entropy: MeanSquare, fit: Fit, field: DiffusionField, flow: Array) -> float:
    """Add the error of a measured B to `entropy`, and return the standard error that it causes."""
    weights = fit.models.sums.weights[fit.field.bins.bin_at(fit.cloud.frames)]
    weighted = flow * np.sqrt(weights)[:, None]
    weighted *= np.sqrt(np.maximum(entropy.by_bin.sum(), 0) / (np.sum(weighted**2) + 1e-300))
    change, influence = effect_on_entropy(field, fit.cloud, weighted)
    entropy.adjust(change, influence)
    return float(np.sqrt(entropy.variance(influence.sum(axis=1))))


def allow_for_instrument(entropy: MeanSquare, fit: Fit, instrument: Instrument) -> None:
    """Undo the instrument's smearing of the positions and its delay, and add their doubts."""
    totals, bins = entropy.by_bin.sum(axis=0), fit.field.bins
    share = _smeared_share(fit, instrument.smear).clip(-_MOST_SMEARED, _MOST_SMEARED)
    gain = share / (1 - share)
    entropy.adjust(totals * gain, entropy.influence * gain)
    # Terms of second order: in the smearing, and in the relaxation over the filter's width.
    relaxing = np.abs(instrument.rates).mean() * abs(instrument.width)
    doubts = [totals.clip(0) @ gain**2, 0.1 * relaxing * totals.sum()]
    # Channels with different filters may differ in delay, which turns relaxation into circulation.
    feigned = instrument.mismatch**2 * np.abs(instrument.rates).mean() ** 3 * bins.lengths.sum()
    doubts.append(feigned + np.sqrt(feigned * max(0, totals.sum())))
    if instrument.width > 0.6 or instrument.pole:
        # A causal filter shows the process of a little earlier, and so misses its last moments.
        rates = entropy.by_bin / bins.lengths[:, None]
        missed = instrument.delay * (rates[-1] - rates[0]) * (not bins.wraps)
        if instrument.lags_behind:
            entropy.adjust(missed, 0 * entropy.influence)
        else:  # It may have been centred or not.
            entropy.unseen = max(0.0, float(missed.sum()))
        doubts.append(0.2 * missed.sum())
    if instrument.lags_behind:
        # Inertia gives the same record, with a B that is lower by the square of this factor.
        slower = 1 + np.abs(instrument.rates).mean() * instrument.delay
        entropy.unseen += max(0.0, totals.sum()) * (slower**2 - 1)
    entropy.doubt = float(np.linalg.norm(doubts))


def allow_for_phase_blur(entropy: MeanSquare, fit: Fit) -> None:
    """Add what is lost in a cycle because a frame, and then a bin of phase, average the flow.

    With D the summed square of the flow's change from bin to bin, a smooth flow loses D / 12 to
    each. A jump loses from nothing, if it falls between two frames, to about 0.45 D.
    """
    k, bins = fit.field.k, fit.field.bins
    gram, errors = fit.models.sums.mean_gram(k.shape[2]), np.moveaxis(fit.deviations()[1], 0, -1)
    terms, squares = np.concatenate([k[..., None], errors], axis=-1), []
    for _ in range(2):  # The second differences are small unless the flow jumps.
        terms = terms - np.roll(terms, 1, axis=0)
        each = np.sum(terms * (gram @ terms), axis=(0, 2))
        squares.append((each[:, 0] - each[:, 1:].sum(axis=1)).clip(0))
    jumps = np.minimum(*squares)
    smooth = (squares[0] - jumps) * (1 + bins.lengths.mean() ** -2) / 12
    entropy.adjust(smooth + 0.35 * jumps, 0 * entropy.influence)
    entropy.doubt = float(np.hypot(entropy.doubt, 0.15 * jumps.sum()))
    entropy.unseen += 0.3 * jumps.sum()  # A burst that is over within a bin loses more.


def _smeared_share(fit: Fit, smear: Array) -> Array:
    """Return ⟨∇u Σ ∇u⟩ / ⟨u²⟩ of each component: the part of L that the smear Σ accounts for."""
    field, states, frames = fit.field_of(fit.choice), fit.cloud.states, fit.cloud.frames
    if not fit.choice.level:
        return np.zeros(states.shape[1])
    flow, (sizes, directions) = field(states, frames), np.linalg.eigh(smear)
    # The noise of a sample falls with the number of directions that it is summed over.
    some = slice(None, None, 1 + len(sizes) // 4)
    moves = (directions * np.sqrt(np.abs(sizes))).T
    rises = ((field(states[some] + 0.01 * h, frames[some]) - flow[some]) / 0.01 for h in moves)
    spread = np.sign(sizes) @ np.array([np.mean(rise**2, axis=0) for rise in rises])
    return spread / (np.mean(flow**2, axis=0) + 1e-300)
