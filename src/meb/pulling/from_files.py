"""`meb work` on files: which are forward and which reverse, and the control from a speed."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from meb.arrays import finite, positive
from meb.errors import InputError
from meb.io.options import Options, one_name
from meb.io.places import Place, places_of
from meb.io.pull_files import Channels, read_channels
from meb.progress import report
from meb.pulling.dissipation import work_of_pulls
from meb.pulling.outcome import Work
from meb.pulling.pull_sets import Pull
from meb.results.findings import Effect, Finding, check

# Boltzmann's constant, by the unit of the force, for lengths in nm.
_BOLTZMANN = {"kJ/mol/nm": 8.314462618e-3, "pN": 1.380649e-2}
_USUAL_KELVIN, _POSSIBLE_KELVIN = (250, 400), (100, 1000)  # Liquid water; and by judgement.


def work_of_files(
    files: Sequence[str],
    *,
    force: str | int,
    kT: float,
    control: str | int | None = None,
    speed: float | None = None,
    reverse: Sequence[str] = (),
    ends: Sequence[float] | None = None,
    **reading: str | int | None,
) -> Work:
    """Return `meb.work` of the pulls in files; each keyword is a flag of `meb work`.

    `reading` holds `time`, `track`, `decimal` and `sheet`, as for `meb.read`.
    """
    if (control is None) == (speed is None):
        raise InputError(
            "Give either --control, the column of the trap's position, or --speed, the constant "
            "speed at which it moves."
        )
    if speed is not None and not finite("--speed", speed):
        raise InputError("--speed is 0, so no work is done. Give the speed of the forward pulls.")
    kT = positive("--kT", kT)
    named = {key: one_name(f"--{key}", value) for key, value in reading.items()}
    options = Options(**named)  # type: ignore[arg-type]
    columns = str(one_name("--force", force)), one_name("--control", control)
    ahead, back = forward_and_reverse(files, reverse)
    read: list[list[Channels]] = []
    for place in ahead + back:
        read.append(read_channels(place, *columns, options))
        report("reading files", len(read), len(ahead + back))
    forward = [pull for pulls in read[: len(ahead)] for pull in pulls]
    backward = [pull for pulls in read[len(ahead) :] for pull in pulls]
    found = [_temperature(forward + backward, kT, is_timed=speed is not None)]
    if speed is not None:
        forward, backward, doubt = _at_speed(forward, backward, speed)
        found.append(doubt)
    one, other = ([Pull(c.name, c.force, c.along) for c in each] for each in (forward, backward))
    return work_of_pulls(one, other, kT, ends, list(filter(None, found)))


def forward_and_reverse(
    files: Sequence[str], reverse: Sequence[str]
) -> tuple[list[Place], list[Place]]:
    """Return the files of each direction. One that both lists name is a reverse one."""
    named = [place for pattern in files for place in places_of(pattern)]
    back = [place for pattern in reverse for place in places_of(pattern, named)]
    for places in named, back:
        seen = set()
        for place in places:
            if place.identity in seen:
                raise InputError(
                    f"{place} is named twice, which would shrink the error bar. Name it once."
                )
            seen.add(place.identity)
    ahead = [place for place in named if place.identity not in seen]
    if not ahead:
        raise InputError("--reverse takes all the files. Name some forward pulls too.")
    # A shell gives --reverse only the first match of a bare pattern, and the rest to FILE.
    series = {_series(place) for place in back}
    strays = [place for place in ahead if _series(place) in series]
    if len(back) == len(reverse) and 0 < len(strays) < len(ahead):
        raise InputError(
            f"{strays[0]} is among the forward pulls, but is named like the reverse ones. Put "
            "the pattern after --reverse in quotes, so that the shell does not expand it."
        )
    return ahead, back


def _series(place: Place) -> str:
    return re.sub(r"\d+", "0", str(place))


def _at_speed(
    forward: list[Channels], reverse: list[Channels], speed: float
) -> tuple[list[Channels], list[Channels], Finding | None]:
    """Replace times by the control: forward from 0, and in reverse from the far end."""
    for pull in forward + reverse:
        times = pull.along[~np.isnan(pull.along)]
        if len(times) < 2 or np.any(np.diff(times) < 0):
            raise InputError(
                f"{pull.name}: the times are missing or run back. Give one pull a file, or name "
                "the column that tells pulls apart with --track; and check --time."
            )
    ahead, back = ([p.along - np.nanmin(p.along) for p in each] for each in (forward, reverse))
    longest = [float(max(map(np.nanmax, each))) for each in (ahead, back) if each]
    return (
        [replace(p, along=speed * t) for p, t in zip(forward, ahead, strict=True)],
        [replace(p, along=speed * (max(longest) - t)) for p, t in zip(reverse, back, strict=True)],
        _unequal_durations(longest),
    )


@check("unequal-durations")
def _unequal_durations(longest: list[float]) -> str | None:
    if np.allclose(longest, longest[0], rtol=1e-6, atol=0):
        return None
    return (
        f"The longest forward pull lasts {longest[0]:g} and the longest reverse {longest[1]:g}. "
        "Both were taken to run between the same two ends at the same speed, and the shorter to "
        "stop early. If that is not so, the result is wrong: give the control with --control."
    )


def _temperature(pulls: list[Channels], kT: float, is_timed: bool) -> Finding | None:
    """Where the files state their units, see what temperature kT stands for."""
    first = pulls[0]
    for pull in pulls:
        if any(a and b and a != b for a, b in zip(first.units, pull.units, strict=True)):
            raise InputError(
                f"{first.name} and {pull.name} differ in their units. Convert them to the same."
            )
    force, along = first.units
    is_in_nm = force == "kJ/mol/nm" if is_timed else along == "nm"
    if not is_in_nm or force not in _BOLTZMANN:
        return None
    kelvin = kT / _BOLTZMANN[force]
    if _USUAL_KELVIN[0] <= kelvin <= _USUAL_KELVIN[1]:
        return None
    sentence = (
        f"With forces in {force} and lengths in nm, kT = {kT:g} means {kelvin:.3g} K. At 298 K it "
        f"is {298 * _BOLTZMANN[force]:.3g}; correct --kT unless that temperature is meant."
    )
    is_possible = _POSSIBLE_KELVIN[0] <= kelvin <= _POSSIBLE_KELVIN[1]
    return Finding("temperature", sentence, Effect.NONE if is_possible else Effect.UNDETERMINED)
