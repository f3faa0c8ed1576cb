import fcntl
import os
import subprocess
import sys

import numba
import numpy as np
import pytest

import meb
from meb.compute.jit import kernel
from meb.fitting import values


def test_other_jobs_wait_while_a_kernel_is_compiled_and_no_longer(monkeypatch, tmp_path):
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path))
    compiled = kernel(lambda row: row[0] + 1)
    handle, refusals = os.open(compiled.stats.cache_path, os.O_RDONLY), []

    class Rival(numba.core.event.TimingListener):
        def on_start(self, event):
            super().on_start(event)
            with pytest.raises(BlockingIOError) as refusal:
                fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
            refusals.append(refusal)

    with numba.core.event.install_listener("numba:compile", Rival()):
        assert compiled(np.ones(1)) == 2
    assert refusals and list(tmp_path.rglob("*.nbc"))
    fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
    os.close(handle)


def python(code, **settings):
    done = subprocess.run(
        [sys.executable, "-c", code], env=os.environ | settings, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


def test_a_kernel_is_compiled_ahead_once_and_then_loaded(tmp_path):
    (tmp_path / "doubling.py").write_text(
        "from meb.compute.jit import kernel\n"
        "@kernel\n"
        "def twice(n):\n"
        "    return 2 * n\n"
        "def rehearse():\n"
        "    twice(1)\n"
    )
    code = (
        f"import sys; sys.path.append({str(tmp_path)!r}); from doubling import *\n"
        "from meb.compute.ahead import compile_ahead as ahead\n"
        "print(ahead(twice, rehearse).wait(), ahead.__wrapped__(twice, rehearse))\n"
        "print(twice(3), len(twice.stats.cache_hits))"
    )
    assert python(code, NUMBA_NUM_THREADS="2", OMP_NUM_THREADS="2") == ["0", "None", "6", "1"]


def test_the_rehearsal_of_the_sums_has_the_types_of_an_estimate(monkeypatch):
    x, seen = meb.simulate(meb.Chain(beads=2), 50, 0.01, 0.2), set()
    compiled = values._add_sums

    def spy(*arguments):
        seen.add(tuple(map(numba.typeof, arguments)))
        compiled(*arguments)

    monkeypatch.setattr(values, "_add_sums", spy)
    meb.estimate(x, 0.01)
    usual = set(seen)
    seen.clear()
    values._rehearse()
    assert seen == usual


def test_deferred_tools_of_numpy_load_when_they_are_used():
    code = (
        "import sys, meb.startup; meb.startup.defer_numpy_tools()\n"
        "import numpy as np, scipy.linalg\n"
        "print('numpy.f2py' in sys.modules, np.testing.assert_equal(1, 1))\n"
        "print(np.testing is sys.modules['numpy.testing'])"
    )
    assert python(code) == ["False", "None", "True"]
