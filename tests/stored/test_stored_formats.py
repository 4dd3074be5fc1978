"""Folders written by each format version stay readable. Add one when a format changes, and never rewrite one."""

import csv
import json
import shutil
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pytest
from flycrane.sim import load_run, run
from flycrane.tools import compare

every_format = pytest.mark.parametrize("stored", sorted(Path(__file__).parent.glob("format-*")), ids=lambda p: p.name)


@every_format
def test_a_stored_run_opens_whole_and_its_scenario_flies_the_same_reference(stored):
    flight = load_run(stored / "run")
    assert json.loads((stored / "run" / "summary.json").read_text()).items() <= asdict(flight.summary).items()
    with np.load(stored / "run" / "log.npz") as arrays:
        for name in set(arrays) - {"format_version"}:
            np.testing.assert_array_equal(getattr(flight.log, name), arrays[name])
    np.testing.assert_allclose(run(flight.scenario, agents="inline").log.q_ref, flight.log.q_ref, atol=1e-12)


@every_format
def test_a_stored_campaign_opens_with_nothing_left_to_fly(stored, tmp_path):
    folder, counts = shutil.copytree(stored / "campaign", tmp_path / "campaign"), []
    grid = {"laws": ["chord", "ps"], "periods": [0.5], "seeds": 2, "report": False}
    result = compare(folder / "scenario.toml", **grid, out=folder, progress=lambda *count: counts.append(count))
    with (stored / "campaign" / "table.csv").open(newline="") as file:
        assert [cell.mean_error for cell in result.cells] == [float(row["mean_error"]) for row in csv.DictReader(file)]
    assert counts == [(4, 4)]
