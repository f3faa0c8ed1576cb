"""DeepLabCut's CSV, which has a row of names each for scorer, individuals, bodyparts and coords."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import polars as pl

from meb.io.account import left_out, listed, used
from meb.io.headers import header_of
from meb.io.table import Block, Table


def described_by_deeplabcut(table: Table, rows: Sequence[Sequence[str]]) -> Table:
    """Return `table` with names such as "nose x" and a track an animal, if `rows` call for it."""
    levels = {row[0]: row[1:] for row in rows if len(row) == len(table.headers)}
    if not {"bodyparts", "coords"} <= levels.keys() or not levels["coords"]:
        return table
    names = [
        f"{part} {axis}" for part, axis in zip(levels["bodyparts"], levels["coords"], strict=True)
    ]
    animals: dict[str, dict[str, int]] = {}
    owners = levels.get("individuals", [""] * len(names))
    for column, (animal, name) in enumerate(zip(owners, names, strict=True), 1):
        animals.setdefault(animal, {"frame": 0})[name] = column
    first = next(iter(animals.values()))
    # Landmarks of the arena belong to one more individual, whose parts are others.
    alike = {animal: own for animal, own in animals.items() if own.keys() == first.keys()}
    places = [[own[name] for own in alike.values()] for name in first]
    notes = used(f"the tracks are {listed('individual', list(alike))}") * (len(alike) > 1)
    if others := [animal for animal in animals if animal not in alike]:
        notes += left_out(listed("individual", others))
    return replace(
        table,
        headers=[header_of(name) for name in [*first, "track"][: len(first) + (len(alike) > 1)]],
        preview=[table.preview[each[0]] for each in places] + [["1"]] * (len(alike) > 1),
        blocks=(partial(_stacked, block, places) for block in table.blocks),
        notes=notes,
    )


def _stacked(make_block: Callable[[], Block], places: list[list[int]]) -> Block:
    """Put the animals below each other; `places` holds, for each name, its column of each."""
    block, count = make_block(), len(places[0])
    animal = pl.Series(np.repeat(np.arange(1, count + 1), len(block.lines)))

    def cells(chosen: Sequence[int]) -> list[pl.Series]:
        return [
            p for i in chosen for p in (block.cells(places[i]) if i < len(places) else [animal])
        ]

    return Block(np.tile(block.lines, count), cells, notes=block.notes)
