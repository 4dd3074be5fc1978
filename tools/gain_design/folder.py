"""A design's folder: its numbers and its figures."""

import json
from pathlib import Path

from ...agents.sikm.theta import FlowSampler
from ...sim.files import claim
from ..output.failures import attempt
from .numbers import numbers
from .result import Design


def write_design(folder: Path, design: Design, sampler: FlowSampler | None) -> None:
    claim(folder, "design.json", (json.dumps({"format_version": 1, **numbers(design)}, indent=2) + "\n").encode())
    with attempt("draw the figures"):
        from ...sim.display.style import styled
        from ..report.saving import save
        from .figures import plates

        with styled():
            for plate in plates(design.theta, design.longest_period, sampler):
                save(plate, folder)
