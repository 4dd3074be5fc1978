"""Whether the user's code is what a stored campaign was flown with."""

from dataclasses import dataclass

from ...agents.sikm.laws import Law, name_of
from .fingerprints import SCHEME, Fingerprint
from .old_digests import old_digest


@dataclass(frozen=True, slots=True)
class Doubt:
    """Why stored flights may not be those of the code as it is now."""

    text: str
    bars_opening: bool  # if not, it only bars adding flights


def doubt_about(law: type[Law], now: Fingerprint, stored: str) -> Doubt | None:
    name, old = name_of(law), not stored.startswith(SCHEME)
    if stored != (old_digest(law) if old else now.digest):
        return Doubt(f"the law code of {name}, or a value that it uses, has changed", True)
    if old:
        return Doubt(f"flycrane 0.1.0 stored too little to tell whether the law code of {name} is the same", False)
    if now.doubts:
        return Doubt(f"there is no telling whether the law code of {name} acts the same, as {now.doubts[0]}", True)
    return None
