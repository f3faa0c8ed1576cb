"""What the instrument did to the record, in the user's units."""

import numpy as np

from meb.arrays import Array
from meb.checks.evidence import Evidence
from meb.diffusion.instrument import Instrument
from meb.results.findings import Effect, Finding, check


def instrument(found: Evidence) -> Finding | None:
    """Say what was found and removed, or that something is there that could not be."""
    constant = found.constant
    if constant.instrument:
        if not (faults := _faults(found, constant.instrument)):
            return None
        removed = "B and the currents were" if found.measured else "The currents were"
        sentence = f"The record shows {' and '.join(faults)}. {removed} corrected for this."
        simple = constant.instrument.memory <= 1 and not constant.instrument.pole
        if constant.instrument.lags_behind:
            sentence += " Inertia looks the same; if mass matters, pass inertial=True (--inertial)."
        return Finding("instrument", sentence + doubt_about_diffusion(found) * simple)
    if not constant.camera or constant.unexplained:
        return None
    worst = int(np.argmax(_disagreement(found)))
    blurred = constant.readings[-1, worst] > constant.readings[1, worst]
    cause = "motion blur, inertia or smoothing" if blurred else "error in the positions"
    seen = (
        f"The increments show signs of {cause}: successive ones are correlated by "
        f"{found.step_correlation[worst]:+.2f}, which forces alone do not explain."
    )
    if not found.measured:
        sentence = (
            f"{seen} That is harmless if the camera is the reason; memory in the bath is not."
        )
        return Finding("instrument", sentence)
    corrected = "was" if constant.trusted else "could not be"
    sentence = (
        f"{seen} The diffusion B {corrected} corrected for this.{doubt_about_diffusion(found)}"
    )
    return Finding("instrument", sentence, Effect.NONE if constant.trusted else Effect.MODEL_FAILS)


@check("channel-delay")
def delay(found: Evidence) -> str | None:
    """Say which coordinate is sampled later than which."""
    if not found.leads.any():
        return None
    first, last = (found.ensemble.coordinates[f(found.leads)] for f in (np.argmin, np.argmax))
    late = found.in_time(float(np.ptp(found.leads)))
    return (
        f"There is a delay between the channels: {last} is sampled "
        f"{late} after {first}, which feigns circulation. They were "
        "brought to common times."
    )


def _faults(found: Evidence, instrument: Instrument) -> list[str]:
    faults, ensemble = [], found.ensemble
    if instrument.lags_behind:
        faults.append(f"a detector lag of about {found.in_time(-1 / np.log(instrument.pole))}")
    elif instrument.width > 0.6:  # Blur over a whole frame gives a third.
        faults.append(f"smoothing over about {found.in_time(3 * instrument.width)}")
    elif instrument.width > 0.03 and not found.leads.any():
        faults.append(f"motion blur over about {found.in_time(3 * instrument.width)}")
    if instrument.noise.any():
        size = np.sqrt(instrument.noise.max())
        faults.append(
            f"an error in the positions of {size:.2g} {ensemble.length_unit or ''}".strip()
        )
    if instrument.lopsided or instrument.mismatch:
        faults.append("channels that respond differently")
    if instrument.memory and not faults and not found.leads.any():
        faults.append(f"a filter that spans {found.in_time(instrument.memory + 1)}")
    return faults


def _disagreement(found: Evidence) -> Array:
    return np.ptp(found.constant.readings, axis=0) / np.diag(found.constant.matrix)


def doubt_about_diffusion(found: Evidence) -> str:
    """Return a sentence on how far other models of the camera would move a measured B."""
    if not found.measured:
        return ""
    ensemble, spread = found.ensemble, _disagreement(found)
    worst, total = int(np.argmax(spread)), found.entropy.total
    readings = np.append(
        found.constant.readings[:, worst].clip(0), found.constant.matrix[worst, worst]
    )
    low, high = np.sort(readings)[[0, -1]] / ensemble.dt
    where = f" for {ensemble.coordinates[worst]}" if len(spread) > 1 else ""
    main = " B is the main doubt." if spread[worst] * total.value > 2 * total.stderr else ""
    return (
        f" Depending on how the camera is modelled, B{where} reads from {low:.3g} to {high:.3g}; "
        f"the result goes as 1/B, and its error bar assumes that our model is right.{main} "
        "If you know B, pass it as diffusion (--diffusion)."
    )
