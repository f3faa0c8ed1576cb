import fcntl

import numpy as np

from meb.compute.jit import kernel


def test_the_cache_is_read_and_written_under_a_lock(monkeypatch, tmp_path):
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path))
    entries_at_lock = []
    monkeypatch.setattr(fcntl, "flock", lambda *_: entries_at_lock.append(entries()))

    def entries():
        return len(list(tmp_path.rglob("*.nbc")))

    assert kernel(lambda values: values[0] + 1)(np.ones(1)) == 2
    assert (entries_at_lock, entries()) == ([0, 0], 1)
