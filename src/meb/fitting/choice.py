"""Choosing a model: the smallest that no larger one beats (Lepski's rule), and then a margin."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, stdtrit

from meb.arrays import Array
from meb.compute.threads import in_threads
from meb.fitting.models import Model, Models, Residuals

_THRESHOLD = 3.0  # Standard deviations by which a larger model has to win.
# Limits on components × weights³, the cost of solving a model: always tried, and never exceeded.
_ROUTINE_WORK, _MOST_WORK = 3e7, 1.5e9
# A larger model is free if the noise that it adds stays under this share of the variance.
_FREE_VARIANCE = 0.1


@dataclass(frozen=True)
class Comparison:
    """Models that contain one pilot, with their unbiased totals; each array has a row a model."""

    models: list[Model]
    residuals: Residuals
    totals: Array
    noise: Array  # What debiasing took from each total.
    scatter: Array  # Scalar products give the covariance of what that noise leaves behind.

    def variance(self, model: Model) -> float:
        """Return the second-order variance of a model's total."""
        scatter = self.scatter[self.models.index(model)]
        return float(scatter @ scatter)


def compare(models: Models, pilot: Model, k: Array, levels: int) -> Comparison:
    """Return the totals of the affordable models up to level `levels` that contain `pilot`."""
    components = models.sums.basis.components
    limit = max((_ROUTINE_WORK / components) ** (1 / 3), 3 * models.size(pilot))
    limit = min(limit, (_MOST_WORK / components) ** (1 / 3))
    # A family is a list of models, each of which starts with the weights of the one before.
    families = []
    if pilot.level == 0:
        counts = [n for n in models.terms if n >= pilot.constant_terms] if not levels else []
        families.append([Model(0, 1, n) for n in counts] or [pilot])
    for terms in (n for n in models.terms if n >= pilot.terms):
        family = [models.model(n, terms, pilot.constant_terms) for n in range(max(1, pilot.level), levels + 1)]
        neighbours = [m.level <= pilot.level + 1 and terms <= models.more(pilot.terms) for m in family]
        family = [
            m
            for m, near in zip(family, neighbours, strict=True)
            if m == pilot or models.size(m) <= limit or (near and components * models.size(m) ** 3 <= _MOST_WORK)
        ]
        families += [family] if family else []
    listed = [model for family in families for model in family]
    functions, terms = models.sizes[max(m.level for m in listed)], max(m.terms for m in listed)
    residuals = models.residuals(k, functions, terms)

    def products(family: list[Model]) -> Array:
        currents = models.orthonormal(family[-1], residuals)
        blocks = np.split(currents, [models.size(m) for m in family[:-1]], axis=1)
        flat = (block.reshape(-1, currents.shape[2]) for block in blocks)
        return np.cumsum([rows.T @ rows for rows in flat], axis=0)

    signal, noise, scatter = models.debias(np.concatenate(list(in_threads(products, families, "choosing weights"))))
    return Comparison(listed, residuals, residuals.explained.sum() + signal - noise, noise, scatter)


def smallest_unbeaten(models: Models, found: Comparison) -> Model:
    """Return the smallest model that no model containing it beats by more than chance."""
    covariance = found.scatter @ found.scatter.T
    own = np.diag(covariance)
    variance = np.maximum(own[:, None] + own - 2 * covariance, 1e-12 * own.max() + 1e-300)
    gain, noise = found.totals - found.totals[:, None], found.noise - found.noise[:, None]
    # A false step costs more the more noise it lets in, so a big one needs stronger evidence.
    present = np.maximum(own + first_order_variance(models, found), 1e-300)[:, None]
    z = np.sqrt(_THRESHOLD**2 + 2 * np.log(np.clip(variance / present, 1, 1e6)))
    z = -stdtrit(len(models.sums.steps) - 1, ndtr(-z))
    # The gain by chance is a χ² less its mean; this is Wilson and Hilferty's quantile of it.
    freedom = np.maximum(1, 2 * noise**2 / variance)
    spread = 2 / (9 * freedom)
    chance = np.sqrt(variance * freedom / 2) * ((1 - spread + z * np.sqrt(spread)) ** 3 - 1)
    table = np.array(found.models)
    larger = (table >= table[:, None]).all(axis=2) & (table != table[:, None]).any(axis=2)
    beaten = (larger & (gain > np.maximum(chance, 1e-9 * np.abs(found.totals)))).any(axis=1)
    return min((m for m, lost in zip(found.models, beaten, strict=True) if not lost), key=models.size)


def first_order_variance(models: Models, found: Comparison) -> Array:
    """Roughly, the variance that each total has through its own size: 4 × total × noise a weight."""
    weights = models.sums.basis.components * np.array([models.size(m) for m in found.models])
    return 4 * np.maximum(found.totals, 0) * np.max(found.noise / weights, initial=0)


def settle(models: Models, least: Model) -> tuple[Model, Comparison]:
    """Return Lepski's choice among the models that contain `least`, and those above it."""
    sums, top = models.sums, len(models.sizes) - 1
    zero = np.zeros((sums.clock.cells, sums.basis.components, 1))
    found = compare(models, Model(0, 1, min(least.constant_terms, models.terms[-1])), zero, 0)
    terms = smallest_unbeaten(models, found).constant_terms
    pilot = Model(0, 1, terms)
    k = models.refit(pilot, found.residuals)
    if least.level:
        pilot = models.model(min(least.level, top), min(least.terms, models.terms[-1]), terms)
        k = models.refit(pilot, models.residuals(k, models.sizes[pilot.level], pilot.terms))
    while True:
        found = compare(models, pilot, k, top) if top else compare(models, pilot, k, 0)
        choice = smallest_unbeaten(models, found)
        if choice == pilot or not top:
            return pilot, found
        pilot, k = choice, models.refit(choice, found.residuals)


def with_margin(models: Models, choice: Model, found: Comparison) -> Model:
    """Return a somewhat larger model: what is too weak to detect can still bias the total.

    It is one size up in state and in time, and further up for as long as that is nearly free.
    """
    first_order = first_order_variance(models, found)[found.models.index(choice)]
    allowed = found.variance(choice) + _FREE_VARIANCE * first_order
    model = choice
    for move, (levels, later) in enumerate(((1, 0), (0, 1), (1, 0), (0, 1), (1, 0), (1, 0))):
        terms = models.more(model.terms) if later else model.terms
        larger = models.model(model.level + levels, terms, choice.constant_terms)
        if larger in found.models and (move < (2 if choice.level else 1) or found.variance(larger) <= allowed):
            model = larger
    return model._replace(constant_terms=max(model.constant_terms, models.more(models.more(choice.constant_terms)) if choice.constant_terms > 1 else 1))
