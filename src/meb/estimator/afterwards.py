"""Whether an estimate has fields, and how its analysis is repeated to find them."""

from functools import partial
from typing import Any

from meb.checks.evidence import Evidence
from meb.diffusion.given import Diffusion
from meb.entry import choose_motion, open_recording
from meb.estimator.analysis import analyse
from meb.estimator.many_coordinates import linear_sums
from meb.estimator.verdict import Verdict
from meb.local.detail import Detail
from meb.local.flow_field import FlowField
from meb.local.origin import Origin
from meb.results.findings import Finding

# These leave B, the density and the flow that was seen as they are.
_FORCE_STANDS = {"hidden-coordinates", "unsaturated"}
_NONE = "There are no fields, modes or entropies of single trajectories"


def origin_of(
    opening: tuple[Any, ...],
    diffusion: Diffusion,
    found: Evidence,
    findings: list[Finding],
    verdict: Verdict,
) -> Origin:
    """Return what the result keeps; `opening` are the arguments of `open_recording`."""
    if found.ensemble.velocities is not None:
        return Origin(refusal=f"{_NONE} for motion with mass. They need overdamped positions.")
    if verdict.word == "undetermined":
        return Origin(refusal=f"{_NONE}, because the result is undetermined. {verdict.reason}")
    if verdict.method or verdict.diffusion is not None:
        why = "because this bound does not rest on a fitted flow and a known B"
        return Origin(refusal=f"{_NONE}, {why}. {verdict.reason}")
    doubts = (f.sentence for f in findings if f.effect and f.code not in _FORCE_STANDS)
    return Origin(
        partial(_repeat, opening, diffusion),
        doubt=next(doubts, ""),
        entropy=float(found.entropy.total.value),
        size=found.ensemble.data.nbytes,
    )


def _repeat(opening: tuple[Any, ...], diffusion: Diffusion) -> Detail:
    recording = open_recording(*opening)
    found = analyse(choose_motion(recording), diffusion)
    # A trigger cuts the tracks to whole cycles and lays them end to end.
    given = open_recording(*opening[:2]) if recording.pooling.cycle else recording
    return Detail(FlowField(found, partial(linear_sums, found)), given.ensemble)
