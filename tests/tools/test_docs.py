"""The docs say what the code does."""

import re
import runpy
from pathlib import Path

import pytest
from flycrane.sim import load_scenario, run

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def test_the_scenario_reference_is_the_schemas():
    generator = runpy.run_path(str(ROOT / "docs" / "generate.py"))
    text = generator["page"]()
    assert text == generator["PAGE"].read_text(encoding="utf-8"), "run python docs/generate.py"
    assert "| None |" not in text, "a key has no docstring"


@every_page
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []


@pytest.mark.parametrize("name", ["scenarios.md", "campaigns.md", "rigs.md"])
def test_the_example_scenarios_load(name, tmp_path):
    text = re.search(r"```toml\n(.*?)```", (ROOT / "docs" / name).read_text(encoding="utf-8"), re.DOTALL)[1]
    (tmp_path / "example.toml").write_text(text, encoding="utf-8")
    assert load_scenario(tmp_path / "example.toml", name="paper", description="") != load_scenario(
        "paper", description=""
    )


def test_the_rig_that_the_manual_describes_flies_with_nothing_out_of_proportion(tmp_path):
    text = re.search(r"```toml\n(.*?)```", (ROOT / "docs" / "rigs.md").read_text(encoding="utf-8"), re.DOTALL)[1]
    (tmp_path / "team.toml").write_text(text, encoding="utf-8")
    summary = run(tmp_path / "team.toml", gain=4 / 3, duration=10, agents="inline").summary
    assert (summary.status, summary.notes) == ("completed", [])
    assert summary.load_position_rmse < 0.01
