"""Where a user's command enters our controller: as a force, as thrust and body rates, or as rotor speeds."""

from ..compiled import kernel
from ..records import Record
from .mixer import Speeds

FORCE, RATES, ROTORS = 1, 2, 3
LEVELS = {"force": FORCE, "rates": RATES, "rotors": ROTORS}


class Override(Record):
    level: int  # 0 if there is none
    residual: bool  # whether it is added to ours
    command: Speeds  # in the unit of its level


@kernel
def overridden(override: Override, ours: float, theirs: float) -> float:
    return ours + theirs if override.residual else theirs
