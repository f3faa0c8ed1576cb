"""The tables that known programs write are read with no flag but, where they lack it, dt."""

import numpy as np
import pytest
from reading.samples import DT, assert_same, dense, ragged, text_of, walks

from meb.io import read

X = ragged()

WITH_TIMES = {
    "TrackMate 7": (
        "LABEL,ID,TRACK_ID,QUALITY,POSITION_X,POSITION_Y,POSITION_Z,POSITION_T,FRAME,RADIUS\n"
        "Label,Spot ID,Track ID,Quality,X,Y,Z,T,Frame,Radius\n"
        "Label,Spot ID,Track ID,Quality,X,Y,Z,T,Frame,R\n"
        ",,,(quality),(micron),(micron),(micron),(sec),,(micron)",
        "ID{n},{n},{k},1.5,{x},{y},0.0,{t},{f},0.4",
    ),
    "TrackMate 3": (
        " \tLabel\tID\tTRACK_ID\tQUALITY\tPOSITION_X\tPOSITION_Y\tPOSITION_Z\tPOSITION_T\tFRAME",
        "{n}\tID{n}\t{n}\t{k}\t2.5\t{x}\t{y}\t0\t{t:.3f}\t{f}",
    ),
    "MTrackJ": (
        "Nr,TID,PID,x [micron],y [micron],t [sec],I [val],Len [micron],D2P [micron],v [micron/sec]",
        "{n},{k},{n},{x},{y},{t:.3f},80,{n}.5,NA,NA",
    ),
    "savetxt": ("track, time, x, y", "{k} {t:e} {x:.18e} {y:.18e}"),
    "plain": ("id,time,x,y", "{k},{t},{x},{y}"),
    "dates": ("track,timestamp,x,y", "{k},2024-03-01 10:00:0{t:.3f},{x},{y}"),
    "dates with a zone": ("track,timestamp,x,y", "{k},2024-03-01T10:00:0{t:.3f}Z,{x},{y}"),
    "durations": ("track,time,x,y", "{k},00:00:0{t:.3f},{x},{y}"),
}
WITH_FRAMES = {
    "trackpy": (
        ",y,x,mass,size,ecc,signal,raw_mass,ep,frame,particle",
        "{n},{y},{x},9,2,0.1,5,70,0.2,{f},{k}",
    ),
    "trackpy, indexed by frame": ("frame,y,x,mass,frame,particle", "{f},{y},{x},9.5,{f},{k}"),
    "trackpy, read and saved again": ("frame,y,x,frame.1,particle", "{f},{y},{x},{f},{k}"),
    "Manual Tracking": (
        " \tTrack n°\tSlice n°\tX\tY\tDistance\tVelocity\tPixel Value",
        "{n}\t{k}\t{f}\t{x}\t{y}\t-1\t-1\t200",
    ),
    "Mosaic": (
        " ,Trajectory,Frame,x,y,z,m0,m1,m2,NPscore",
        "{n},{k},{f},{x},{y},0,4.2,2.1,5.3,0.6",
    ),
    "TrackMate, uncalibrated": (
        "TRACK_ID,POSITION_X,POSITION_Y,POSITION_T,FRAME\n,(pixel),(pixel),(frame),",
        "{k},{x},{y},{f}.0,{f}",
    ),
    "napari": ("track_id,t,y,x", "{k}.0,{f}.0,{y},{x}"),
}


@pytest.mark.parametrize("program", WITH_TIMES)
def test_table_with_times(save, program):
    assert_same(read(save(text_of(X, *WITH_TIMES[program]))), X)


@pytest.mark.parametrize("program", WITH_FRAMES)
def test_table_with_frames(save, program):
    assert_same(read(save(text_of(X, *WITH_FRAMES[program]).encode("cp1252")), dt=DT), X)


def test_imagej_results_of_one_particle(save):
    header = " \tLabel\tArea\tMean\tX\tY\tXM\tYM\tBX\tBY\tAngle\tCh\tSlice\tFrame"
    row = "{n}\tmy stack.tif:{n}\t12\t80.5\t{x}\t{y}\t1.5\t2.5\t3\t4\t90.5\t1\t{f}\t1"
    assert_same(read(save(text_of(X[:1], header, row), "Results.xls"), dt=DT), X[:1])


@pytest.mark.parametrize("label", ["", "None", "Total"])
def test_spots_in_no_track_are_left_out(save, label):
    ensemble = read(save(text_of(X) + f"{label},0.01,5.5,5.5\n{label},0.02,5.5,5.5\n"))
    assert_same(ensemble, X, warnings=1)
    assert "no track" in ensemble.warnings[0]


def test_gromacs(save):
    header = (
        '# gmx traj, 2024\n@    title "Coordinate"\n@    xaxis  label "Time (ps)"\n'
        '@    yaxis  label "Coordinate (nm)"\n@TYPE xy\n@ view 0.15, 0.15, 0.75, 0.85\n'
        '@ s0 legend "atom 1 X"\n@ s1 legend "atom 1 Y"'
    )
    ensemble = read(save(text_of(X[:1], header, " {t:10g}\t {x:10}\t {y:10}") + "&\n", "a.xvg"))
    assert_same(ensemble, X[:1])
    assert ensemble.coordinates == ("atom 1 X", "atom 1 Y")
    assert (ensemble.length_unit, ensemble.time_unit) == ("nm", "ps")


def test_gromacs_forces_are_not_positions(save, refusal):
    header = '@ xaxis label "Time (ps)"\n@ yaxis label "Force (kJ/mol/nm)"\n@ s0 legend "1"'
    assert "--columns" in refusal(save(text_of(X[:1], header, "{t:.4f}\t{x}"), "pullf.xvg"))


def test_plumed(save):
    text = text_of(X[:1], "#! FIELDS time phi\n#! SET min_phi -pi", " {t:.6f} {x}")
    assert_same(read(save(text, "COLVAR")), X[:1, :, :1])


@pytest.mark.parametrize("first", ["{t:.6f}", ""])
def test_labview(save, first):
    header = (
        "LabVIEW Measurement\t\nWriter_Version\t2\nDecimal_Separator\t,\nTime\t17:18:18,93\n"
        "***End_of_Header***\t\n\t\nChannels\t2\t\t\nSamples\t30\t30\t\nY_Unit_Label\tnm\tnm\t\n"
        "X_Dimension\tTime\tTime\t\nX0\t0.0E+0\t0.0E+0\t\nDelta_X\t0.010000\t0.010000\t\n"
        "***End_of_Header***\t\t\t\nX_Value\tUntitled\tUntitled 1\tComment"
    )
    x = walks(1)
    path = save(text_of(x, header, first + "\t{x}\t{y}").replace(".", ","), "a.lvm")
    ensemble = read(path, columns="untitled,untitled 1")
    assert_same(ensemble, x)
    assert (ensemble.length_unit, ensemble.time_unit) == ("nm", "s")


@pytest.mark.parametrize("name", ["x", "angle", "Theta (rad)", "position", "extension_nm", "bead"])
def test_names_of_one_coordinate(save, name):
    text = text_of(X, f"id,time,{name},brightness", "{k},{t},{x},{n}")
    assert_same(read(save(text)), X[..., :1])


def test_chain_with_velocities(save):
    x, v = walks(2, 5, 100), walks(2, 5, 100, seed=1)
    xs, vs = ([f"{letter}{i}" for i in range(1, 101)] for letter in "xv")
    rows = [[k, i / 100, *x[k, i], *v[k, i]] for k in range(2) for i in range(5)]
    path = save("\n".join(",".join(map(str, row)) for row in [["track", "time", *xs, *vs], *rows]))
    assert_same(read(path), x)
    assert read(path).velocities is None
    ensemble = read(path, velocities=vs)
    assert ensemble.coordinates == tuple(xs)
    np.testing.assert_array_equal(dense(ensemble, ensemble.velocities), v)


def test_lengths_are_brought_to_one_unit(save):
    ensemble = read(save(text_of(X * [1, 1000], "track,time,x (µm),z (nm)")))
    assert_same(ensemble, X, warnings=1)
    assert ensemble.length_unit == "µm"


def test_unlike_units_are_kept(save):
    ensemble = read(save(text_of(X, "track,time,r (µm),phi (rad)")), columns="R,phi")
    assert_same(ensemble, X, warnings=1)
    assert ensemble.length_unit is None
