"""The paper: five figures, and its claims."""

from dataclasses import replace
from typing import Any

from meb.errors import InputError
from meb.workflow.config import Config
from meb.workflow.planning import Point, check_system
from meb.workflow.targets.folders import Folders
from meb.workflow.tasks import Product

_KINDS = {"dragged": "dragged", "chain": "chain", "long_chain": "chain", "rna": "hairpin"}
_SECTIONS = ("name", "seed", *_KINDS, "rna_samples", "rna_resolution", "neep")


def products(config: Config, folders: Folders) -> list[Product]:
    """Return the figures and the claims table."""

    def point(section: str, **changes: Any) -> Point:
        settings = config[section]
        system = check_system(_KINDS[section], settings["system"] | changes, f"{section}.system")
        shape = (settings[key] for key in ("trajectories", "dt", "duration", "substeps"))
        return Point(folders.results, section, config["seed"], system, *shape)

    def neep(section: str) -> dict[str, Any]:
        return config["neep"] | config[section]["neep"]

    if config["dragged"]["system"]["mass"] is None:
        raise InputError(
            "dragged.system.mass is missing. Fig. 1 needs it for the underdamped curve."
        )
    windows = {"points": config["dragged"]["points"]}
    dragged = {
        name: {
            "exact": p.exact(),
            "bound": p.task(
                "bound_dragged",
                windows,
                threads=p.threads,
                data_mb=p.array_mb + 200,
                seconds=3e-6 * p.values,
            ),
        }
        for name, p in (
            ("overdamped", point("dragged", mass=None)),
            ("underdamped", point("dragged")),
        )
    }

    beads, sizes = point("chain"), config["chain"]
    chain = {
        "exact": beads.exact(),
        "meb": beads.meb(sizes["size"], sizes["largest_size"]),
        "neep": beads.neep(neep("chain")),
    }
    many, settings = point("long_chain"), config["long_chain"]
    long_chain = {
        "exact": many.exact(),
        "meb": many.meb(settings["size"], shards=settings["shards"]),
    }

    hairpin, size, largest = point("rna"), config["rna"]["size"], config["rna"]["largest_size"]
    rna = {
        "exact": hairpin.exact(),
        "meb": hairpin.meb(size, largest),
        "direct": hairpin.direct(),
        "neep": hairpin.neep(neep("rna")),
    }
    fewer = [
        replace(
            hairpin, origin="rna_samples", trajectories=n, repeats=config["rna_samples"]["repeats"]
        )
        for n in sorted(config["rna_samples"]["trajectories"])
    ]
    samples = [
        {"meb": p.meb(size, largest), "neep": p.neep(neep("rna_samples")), "estimate": p.estimate()}
        for p in fewer
    ]
    resolution = [
        {
            "meb": p.meb(size, largest if p.dt == hairpin.dt else 0),
            "direct": p.direct(),
            "neep": p.neep(neep("rna")),
        }
        for p in _coarser(hairpin, config["rna_resolution"]["dt_factors"])
    ]

    references = {"exact": rna["exact"], "direct": rna["direct"]}
    everything = {
        "dragged": dragged,
        "chain": chain | {"increments": beads.meb(sizes["size"], known=False)},
        "long_chain": long_chain,
        "rna": rna | {"timed": hairpin.meb(size), "increments": hairpin.meb(size, known=False)},
        "samples": samples,
        "polynomial": fewer[0].meb(size, largest, weights="polynomial"),
        "resolution": resolution,
    }
    tolerance = {"tolerance": config["rna"]["saturation_tolerance"]}
    whole = {key: config[key] for key in _SECTIONS}
    return [
        folders.figure("fig1", "Paper", {"segment": config["dragged"]["segment"]}, dragged),
        folders.figure("fig2", "Paper", {}, chain),
        folders.figure("fig3", "Paper", tolerance, rna),
        folders.figure("fig4", "Paper", {}, references | {"samples": samples}),
        folders.figure("fig5", "Paper", {}, {"exact": rna["exact"], "resolution": resolution}),
        folders.table(
            "claims",
            "Paper",
            whole,
            everything,
            markdown="claims.md",
            html="claims.html",
            record="summary.json",
        ),
    ]


def _coarser(point: Point, factors: list[int]) -> list[Point]:
    """Return the same trajectories, recorded less often."""
    steps, substeps = point.simulation.steps, point.simulation.substeps
    for factor in factors:
        if steps % factor:
            raise InputError(
                f"rna_resolution.dt_factors has {factor}, which does not divide the {steps} steps "
                "of rna.duration / rna.dt. Choose factors that do."
            )
    return [replace(point, dt=point.dt * n, substeps=substeps * n) for n in sorted(factors)]
