"""The jobs in meb."""

from pathlib import Path

import numpy as np
import yaml
from with_numpy import Call

import meb
from meb.paper.neep.training import Settings, neep


def simulate_chain(count: int) -> Call:
    return lambda: meb.simulate(meb.Chain(), count, 0.01, 1, substeps=1)


def simulate_hairpin(count: int, substeps: int) -> Call:
    return lambda: meb.simulate(meb.systems.Hairpin(), count, 0.0719, 7.19, substeps=substeps)


def bound(path: str) -> Call:
    x, function = np.load(path), meb.bound
    return lambda: function(x, 0.01, 4, 1.0).entropy


def estimate(path: str, dt: float, mapped: bool = False) -> Call:
    x, function = np.load(path, mmap_mode="r" if mapped else None), meb.estimate
    x.max()  # So that the pages of a mapped file count as input.
    return lambda: function(x, dt).entropy


def train_neep(path: str) -> Call:
    """With the settings that Fig. 3 uses."""
    config = yaml.safe_load((Path(__file__).parents[1] / "config/config.yaml").read_text())
    values = config["neep"] | config["rna"]["neep"]
    settings = Settings(**{k: float(v) if isinstance(v, str) else v for k, v in values.items()})
    x = np.load(path)
    neep(x[:10], Settings(**vars(settings) | {"iterations": 1}), 0)
    return lambda: float(neep(x, settings, 0)[-1])
