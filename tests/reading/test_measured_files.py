"""Other people's measurements, which are used in place and are not part of the repository."""

from pathlib import Path

import pytest

from meb.io import read

DATA = Path(__file__).resolve().parents[2].parent / "shared" / "data"

pytestmark = pytest.mark.skipif(not DATA.is_dir(), reason="the measured files are absent")


@pytest.mark.parametrize(
    ("name", "options", "counts", "dt"),
    [
        ("dragged-colloid.txt", {"columns": "2", "time": "3"}, (1, 8001, 1), 1 / 145),
        ("ring.txt", {"runs_in_columns": True, "time": "40"}, (39, 390_000, 1), 1 / 150),
        ("trap-water.txt", {"columns": "1", "time": "2"}, (1, 29_999, 1), 1 / 145),
        ("trackmate-spots.csv", {}, (580, 7730, 2), 1),
        ("trackpy-linked.txt", {"dt": 1}, (466, 3502, 2), 1),
    ],
)
def test_measured_file(name, options, counts, dt):
    ensemble = read(DATA / name, **options)
    assert (ensemble.trajectories, ensemble.points, len(ensemble.coordinates)) == counts
    assert ensemble.steps == ensemble.points - ensemble.trajectories
    assert ensemble.dt == pytest.approx(dt, rel=1e-7)
    assert not ensemble.warnings
