"""What `compare` returns."""

import sys
from dataclasses import dataclass, field
from pathlib import Path

from ..output.symbols import spelled_for
from .cells import Cell, Difference, Verdict
from .tables import error_table


@dataclass(frozen=True, slots=True)
class Comparison:
    cells: list[Cell]
    differences: list[Difference]
    verdicts: list[Verdict]
    folder: Path | None
    caveats: list[str] = field(default_factory=list)  # why the flights may not all be of one program

    @property
    def passed(self) -> bool:
        """Whether every flight completed and every expectation held."""
        return not any(cell.failed for cell in self.cells) and all(verdict.passed for verdict in self.verdicts)

    @property
    def notes(self) -> list[str]:
        """What the flights noted, each once, and then the caveats."""
        flights = [flight for cell in self.cells for flight in cell.flights]
        return [*dict.fromkeys(note for flight in flights for note in flight.notes), *self.caveats]

    def __str__(self) -> str:
        return spelled_for(sys.stdout, error_table(self.cells, self.caveats).markdown())
