import sys

import pytest

from meb.cli import main


@pytest.fixture
def command(capsys, monkeypatch, tmp_path):
    """Run `meb ...` in an empty folder, and return its status, output and errors."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["meb", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        return (stop.value.code, *capsys.readouterr())

    return run
