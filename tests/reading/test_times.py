"""Rounded stamps give the true step; gaps are never bridged; uneven sampling is refused."""

import numpy as np
import polars as pl
import pytest
from reading.samples import DT, assert_same, dense, ragged, text_of

from meb.errors import InputError
from meb.io import read


def stamped(times, form=".17g", **columns):
    """Return a table in which x counts the rows."""
    stamps = [float(format(t, form)) for t in times]
    return pl.DataFrame({"t (s)": stamps, "x": np.arange(len(stamps), dtype=float), **columns})


def frames_in(ensemble):
    frames = np.flatnonzero(~np.isnan(dense(ensemble)[0, :, 0]))
    return frames.tolist()


@pytest.mark.parametrize(
    ("rate", "form"),
    [
        (145, ".3f"),
        (145, ".5g"),
        (30, ".2f"),
        (29.97, ".3f"),
        (60, ".2f"),
        (145, ".2f"),
        (7, ".4g"),
    ],
)
def test_rounded_stamps(rate, form):
    ensemble = read(stamped(np.arange(20_000) / rate, form))
    assert ensemble.dt == pytest.approx(1 / rate, rel=1e-5)
    assert ensemble.steps == ensemble.points - 1
    assert not ensemble.warnings


@pytest.mark.parametrize(
    ("rate", "form"), [(100, ".2f"), (145, ".3f"), (30, ".2f"), (145, ".5g"), (1, ".0f")]
)
@pytest.mark.parametrize("lost", [[1], [2500], [4998], [100, 101, 102, 900, 902, 4000]])
def test_gaps_among_rounded_stamps(rate, form, lost):
    frames = np.delete(np.arange(5000), lost)
    ensemble = read(stamped(frames / rate, form))
    assert frames_in(ensemble) == frames.tolist()
    assert ensemble.dt == pytest.approx(1 / rate, rel=1e-5)


def test_gap_among_repeating_stamps_is_found_or_refused():
    outcomes = set()
    for lost in range(1000, 1012):
        frames = np.delete(np.arange(2000), lost)
        try:
            assert frames_in(read(stamped(frames / 145, ".2f"))) == frames.tolist()
            outcomes.add("found")
        except InputError:
            outcomes.add("refused")
    assert outcomes == {"found", "refused"}


def test_coarse_stamps_that_hide_a_gap_say_so(refusal):
    frames = np.delete(np.arange(30_000), 20_001)
    assert "rounded too coarsely" in refusal(stamped(frames / 145, ".5g"))


def test_regular_gaps_or_rounding():
    table = stamped(np.arange(400) / 90, ".2f")
    as_gaps = read(table)
    assert as_gaps.dt == 0.01
    assert "--dt 0.01111" in as_gaps.warnings[0]
    assert read(table, dt=1 / 90).steps == 399
    assert not read(table, dt=0.01).warnings


def test_rounding_with_real_gaps_is_pointed_out():
    frames = np.delete(np.arange(400), [50, 201, 333])
    assert "regular intervals" in read(stamped(frames / 80, ".2f")).warnings[0]


def test_random_loss_of_most_frames():
    frames = np.flatnonzero(np.random.default_rng(0).random(3000) < 0.4)
    ensemble = read(stamped(frames * DT, ".2f"))
    assert frames_in(ensemble) == frames.tolist()
    assert "Most steps" in ensemble.warnings[0]


def test_jitter_of_a_clock_is_tolerated():
    frames = np.delete(np.arange(1000), 500)
    ensemble = read(stamped((frames + np.random.default_rng(0).normal(0, 0.01, 999)) * DT))
    assert frames_in(ensemble) == frames.tolist()
    assert ensemble.dt == pytest.approx(DT, rel=1e-5)


def test_unix_times_and_float32():
    frames = np.delete(np.arange(3000), [70, 2000])
    for times in 1.7e9 + frames * DT, (frames * DT).astype(np.float32):
        ensemble = read(pl.DataFrame({"time": times, "x": frames}))
        assert frames_in(ensemble) == frames.tolist()
        assert ensemble.dt == pytest.approx(DT, rel=1e-7)


def test_short_tracks_keep_their_starts():
    starts = np.random.default_rng(0).integers(0, 5000, 300)
    frames = (starts[:, None] + np.arange(8)).ravel()
    ensemble = read(stamped(frames / 29.97, ".3f", track=np.repeat(np.arange(300), 8)))
    assert ensemble.spans[:, 0].tolist() == starts.tolist()
    assert ensemble.dt == pytest.approx(1 / 29.97, rel=1e-6)
    assert not ensemble.has_common_start


def test_memory_follows_the_rows():
    table = pl.DataFrame({"id": [1, 1, 2, 2], "frame": [0, 1, 10**9, 10**9 + 1], "x": [1.0] * 4})
    ensemble = read(table, dt=1)
    assert ensemble.data.size == 4
    assert ensemble.spans.tolist() == [[0, 1], [10**9, 10**9 + 1]]


@pytest.mark.parametrize("form", [".17g", ".3f"])
@pytest.mark.parametrize(
    "steps",
    [
        np.random.default_rng(0).uniform(0.75, 1.25, 500),
        np.random.default_rng(0).exponential(1, 500) + 0.2,
        np.repeat([1, 2], 250),
        np.repeat([1, 1.3], 250),
        np.repeat([1, 1.5, 1], [200, 1, 200]),
        np.linspace(1, 1.6, 500),
    ],
)
def test_uneven_sampling_is_refused(refusal, steps, form):
    message = refusal(stamped(np.cumsum(steps) * DT, form))
    assert "the sampling is uneven" in message
    assert message.startswith("The table, row ")


def test_files_with_different_steps_are_refused(save, refusal):
    x = ragged()[2:3]
    paths = [save(text_of(x), "a.csv"), save(text_of(x, row="{k},{t:.2f}e1,{x},{y}"), "b.csv")]
    assert "b.csv, line 3: the sampling is uneven" in refusal(paths)


@pytest.mark.parametrize("row", [0, 250, 499])
def test_one_repeated_stamp_is_not_rounding(refusal, row):
    frames = np.insert(np.arange(500), row, row)
    assert f"row {row + 2}: the trajectory has time" in refusal(stamped(frames * DT, ".2f"))


def test_two_particles_without_tracks_are_not_rounding(refusal):
    interleaved = stamped(np.repeat(np.arange(500), 2) * DT, ".2f")
    assert "--track" in refusal(interleaved)
    assert read(interleaved, dt=0.005).steps == 999
    assert "--track" in refusal(stamped(np.tile(np.arange(500), 2) * DT, ".2f"), dt=0.005)


def test_dt_against_a_time_column(save, refusal):
    path = save(text_of(ragged()))
    assert_same(read(path, dt=DT), ragged())
    assert_same(read(path, dt=0.0101), ragged(), dt=0.0101, warnings=1)
    assert "has a time step of 0.01, but --dt is 0.02" in refusal(path, dt=0.02)


def test_dt_is_the_time_between_frame_numbers(save):
    x = ragged()
    path = save(text_of(x, "track,frame,t (s),x,y", "{k},{f},{t},{x},{y}"))
    overruled = read(path, dt=0.5)
    assert_same(overruled, x, dt=0.5, warnings=1)
    assert overruled.time_unit is None
    assert_same(read(path, time="frame", dt=0.5), x, dt=0.5)
    assert_same(read(path, time="frame"), x)


def test_every_tenth_frame(save):
    path = save(text_of(ragged(), "track,step,x,y", "{k},{f}0,{x},{y}"))
    assert_same(read(path, dt=DT), ragged(), dt=10 * DT, warnings=1)


def test_frame_counter_does_not_bridge_a_gap_in_the_times(save):
    assert_same(read(save(text_of(ragged(), "track,frame,t,x,y", "{k},{n},{t},{x},{y}"))), ragged())


def test_unused_column_of_times_is_pointed_out(save):
    path = save(text_of(ragged()[:1], "", "{t:.2f} {x}"))
    assert "column 1 looks like times with gaps" in read(path, columns=2, dt=DT).warnings[0]
