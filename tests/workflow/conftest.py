from contextlib import ExitStack
from pathlib import Path

import pytest
from snakemake.api import SnakemakeApi
from snakemake.settings.types import ConfigSettings, ResourceSettings

ROOT = Path(__file__).parents[2]


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Read the Snakefile with an overlay, given as text, in this process and an empty folder."""
    monkeypatch.chdir(tmp_path)

    def load(overlay):
        stack.close()
        Path("overlay.yaml").write_text(overlay, encoding="utf-8")
        workflow = stack.enter_context(SnakemakeApi()).workflow(
            ResourceSettings(cores=1),
            ConfigSettings(configfiles=[Path("overlay.yaml")]),
            snakefile=ROOT / "Snakefile",
        )
        return workflow.dag()

    with ExitStack() as stack:
        yield load


@pytest.fixture
def rules(load):
    """Return the rules that an overlay gives, by name."""
    return lambda overlay: {rule.name: rule for rule in load(overlay).workflow_api._workflow.rules}
