from pathlib import Path

import pytest
import yaml
from snakemake.utils import update_config

from meb.workflow.config import check_config
from meb.workflow.plan import Plan

ROOT = Path(__file__).parents[2]


@pytest.fixture
def plan(tmp_path, monkeypatch):
    """Return the plan of an overlay, given as text, for an empty folder."""
    monkeypatch.chdir(tmp_path)

    def make(overlay):
        Path("overlay.yaml").write_text(overlay, encoding="utf-8")
        config = yaml.safe_load((ROOT / "config/config.yaml").read_bytes())
        update_config(config, yaml.safe_load(overlay))
        schema = ROOT / "workflow/schemas/config.schema.yaml"
        return Plan(check_config(config, schema, ["overlay.yaml"]))

    return make
