import csv
import json
from pathlib import Path

import numpy as np
import pytest

import meb
from meb.workflow.execute import execute
from meb.workflow.records import read_record
from meb.workflow.targets import study

STUDY = """
name: s
study: {system: %s, trajectories: 1000, dt: 0.01, duration: 0.5, repeats: 2, %s}
"""


@pytest.fixture
def run(plan, monkeypatch):
    """Run an overlay's tasks in this process, and return the rows of its table."""
    monkeypatch.setenv("OMP_NUM_THREADS", "2")  # Restored afterwards; `execute` sets it.

    def run(overlay, target="study"):
        products, done = plan(overlay).targets[target], set()
        for task in reversed([task for product in products for task in product.with_ancestors()]):
            if (task.kind, task.key) not in done and not task.kind.startswith("draw"):
                for path in task.outputs.values():
                    Path(path).parent.mkdir(parents=True, exist_ok=True)
                execute(task.order, 2, "log")
                done.add((task.kind, task.key))
        with Path(f"results/s/{target}.csv").open(encoding="utf-8", newline="") as file:
            return list(csv.DictReader(file))

    return run


@pytest.mark.parametrize(
    "system",
    [
        meb.Chain(),
        meb.Chain(beads=2, mobility=[[1, 0.6], [0.6, 1]]),
        meb.systems.VaryingDiffusion(),
    ],
    ids=["chain", "coupled", "varying"],
)
def test_one_and_seven_shards_agree(run, system):
    kind = next(name for name, cls in meb.systems.BY_NAME.items() if isinstance(system, cls))
    described = json.dumps({"kind": kind} | vars(system))
    one, seven = (run(STUDY % (described, f"estimators: [meb], shards: {n}")) for n in (1, 7))
    totals = [[float(row["entropy"]) for row in rows] for rows in (one, seven)]
    np.testing.assert_allclose(*totals, rtol=1e-10)
    assert totals[0][0] != totals[0][1]
    if isinstance(system, meb.Chain):  # The seed in the table gives the same trajectories again.
        x = meb.simulate(system, 1000, 0.01, 0.5, int(one[0]["seed"]))
        assert totals[1][0] == pytest.approx(meb.bound(x, 0.01, 4, system.mobility).entropy, 1e-9)


@pytest.mark.parametrize("shards", [1, 3])
@pytest.mark.parametrize("coupling", [0.6, 0.1])  # Too weak a coupling to be diagonalised, too.
def test_meb_with_a_measured_coupled_diffusion_is_that_of_bound(run, coupling, shards):
    system = meb.Chain(beads=2, mobility=[[1, coupling], [coupling, 1]])
    described = json.dumps({"kind": "chain"} | vars(system))
    rows = run(STUDY % (described, f"estimators: [meb], diffusion: measured, shards: {shards}"))
    assert len(rows) == 2
    for row in rows:
        x = meb.simulate(system, 1000, 0.01, 0.5, int(row["seed"]))
        assert float(row["entropy"]) == pytest.approx(meb.bound(x, 0.01).entropy, rel=1e-9)


@pytest.mark.parametrize("name", ["tur", "MEB", "meb_fourier"])
def test_an_estimator_that_only_the_schema_knows_is_refused(plan, monkeypatch, name):
    def with_the_name(config, folders):
        return products(config | {"study": config["study"] | {"estimators": [name]}}, folders)

    products = study.products
    monkeypatch.setattr(study, "products", with_the_name)
    with pytest.raises(meb.InputError, match=f"study.estimators.*{name}"):
        plan(STUDY % ("{kind: dragged}", "estimators: [meb]")).targets["study"]


def test_a_grid_gives_a_tidy_table_with_exact_values(run):
    grid = "sweep: {speed: [1, 3], stiffness: [1, 2]}, estimators: [estimate, direct]"
    rows = run(STUDY % ("{kind: dragged}", grid))
    assert len(rows) == 2 * 2 * 2 * 2
    for row in rows:
        speed, k = float(row["speed"]), float(row["stiffness"])
        exact = speed**2 * (0.5 - 2 * -np.expm1(-k / 2) / k - np.expm1(-k) / (2 * k))
        assert float(row["exact"]) == pytest.approx(exact, rel=1e-4)
        assert abs(float(row["entropy"]) - exact) < 0.04 + 4 * np.sqrt(8 * exact / 1000)
    record = read_record(str(next(Path("results/s/tasks/run_estimate").glob("*.json"))))
    assert len(record["config"]["ensemble"]["seeds"]) == 2
    assert record["versions"]["numpy"] == np.__version__


def test_measurements_give_the_result_of_each_file_and_labels_stay_text(run):
    x = meb.simulate(meb.systems.DraggedParticle(), 50, 0.02, 2)
    np.savez("a[1].npz", x=x, dt=0.02)
    files = "['*.npz', {file: 'a[1].npz', label: '=1+1 $\\x$', diffusion: 2}]"
    rows = run(f"name: s\nmeasurements: {{files: {files}}}", "measurements")
    expected = [meb.estimate(x, 0.02, diffusion=b).entropy for b in (None, 2)]
    np.testing.assert_allclose([float(row["entropy"]) for row in rows], expected)
    assert [row["label"] for row in rows] == ["a[1].npz", "'=1+1 $\\x$"]
    assert len(list(Path("figures/s/files").glob("*.png"))) == 2


@pytest.mark.parametrize(
    ("text", "message"), [("{", "damaged"), ('{"format_version": 9}', "newer")]
)
def test_a_record_that_cannot_be_trusted_is_refused(tmp_path, text, message):
    (tmp_path / "record.json").write_text(text)
    with pytest.raises(meb.InputError, match=message):
        read_record(str(tmp_path / "record.json"))
