"""Writes the tables, figures and page of a run or of a comparison into its folder."""

import base64
import itertools
import shlex
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...agents.sikm.laws import LAWS, name_of
from ...sim.record.files import write_atomically
from ...sim.record.run import Run
from ...sim.scenario.keys import toml_value
from ..campaign.plan import Campaign, label
from ..campaign.results import Comparison, Verdict
from . import tables
from .formats import Table
from .trace import Trace, trace_of

if TYPE_CHECKING:
    from .style import Plate  # matplotlib is imported only to draw


def write_comparison(folder: Path, campaign: Campaign, result: Comparison, traces: list[Trace], draw: bool) -> None:
    main = tables.error_table(result)
    _write_table(folder, main, tables.tidy_cells(result))
    _write_text(folder / "flights.csv", tables.tidy_flights(result).csv())
    _write_text(folder / "differences.csv", tables.tidy_differences(result).csv())
    if not draw:
        return
    from .flight_figures import FlightFigures
    from .sweep_figures import sweep_plates

    first, seeds, failures = campaign.setups[0], campaign.seeds, tables.failure_table(result)
    unmet = sum(not verdict.passed for verdict in result.verdicts)
    alert = f"{len(failures.rows)} of {len(campaign)} flights failed; means are of the rest. " * bool(failures.rows)
    _write_page(
        folder,
        itertools.chain(sweep_plates(result.cells), FlightFigures(first.flight.scenario.build_rig(), traces).plates()),
        title=f"Comparison: {campaign.scenario.name}",
        description=campaign.scenario.description,
        alert=alert + f"{unmet} of {len(result.verdicts)} expectations do not hold." * bool(unmet),
        notes=result.notes,
        tables=[
            main,
            failures,
            tables.verdict_table(result.verdicts),
            tables.difference_table(result),
            tables.packet_table(result),
        ],
        drawn=f"Figures against time show {label({'seed': seeds[0], **first.conditions})}.",
        command=_compare_command(campaign),
        seeds=f"Seeds {seeds[0]} to {seeds[-1]}." if len(seeds) > 1 else f"Seed {seeds[0]}.",
        versions=result.cells[0].flights[0].versions,
    )


def write_run_report(folder: Path, run: Run, verdicts: list[Verdict]) -> None:
    from .flight_figures import FlightFigures

    summary, main = run.summary, tables.summary_table(run.summary)
    _write_table(folder, main, main)
    _write_page(
        folder,
        FlightFigures(run.scenario.build_rig(), [trace_of(run)]).plates(),
        title=f"Flight: {summary.scenario}",
        description=run.scenario.description,
        alert=f"This flight did not complete ({summary.status}): {summary.reason}." * bool(summary.reason),
        notes=summary.notes,
        tables=[main, tables.verdict_table(verdicts)],
        drawn="",
        command="flycrane run scenario.toml" + f" --law MODULE:{summary.law}" * (summary.law not in LAWS),
        seeds=f"Seed {summary.seed}.",
        versions=summary.versions,
    )


def _compare_command(campaign: Campaign) -> str:
    laws = [name_of(law) if law in LAWS.values() else f"{law.__module__}:{law.__name__}" for law in campaign.laws]
    words = ["flycrane", "compare", "scenario.toml", "--laws", ",".join(laws)]
    words += ["--periods", ",".join(map(str, campaign.periods)), "--seeds", str(len(campaign.seeds))]
    for key, values in campaign.vary.items():
        words += ["--vary", f"{key}={','.join(map(toml_value, values))}"]
    return shlex.join(words)


def _write_table(folder: Path, shown: Table, tidy: Table) -> None:
    for name, text in ("table.csv", tidy.csv()), ("table.md", shown.markdown()), ("table.tex", shown.latex()):
        _write_text(folder / name, text)


def _write_page(folder: Path, plates: Iterable["Plate"], **content: Any) -> None:
    from jinja2 import Environment, StrictUndefined

    from .style import save, styled

    with styled():
        figures = [(plate.caption, base64.b64encode(save(plate, folder / "figures")).decode()) for plate in plates]
    source = Path(__file__).with_name("page.html").read_text(encoding="utf-8")
    template = Environment(autoescape=True, undefined=StrictUndefined).from_string(source)
    scenario = (folder / "scenario.toml").read_text(encoding="utf-8")
    _write_text(folder / "report.html", template.render(figures=figures, scenario=scenario, **content))


def _write_text(path: Path, text: str) -> None:
    write_atomically(path, text.encode(errors="replace"))
