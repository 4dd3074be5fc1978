"""How each law is drawn, so that none hides another.

`sikm-c`, `chord` and `sikm-d` often track alike to within a line's width. So each is narrower than the one before and
lies on top of it, in whatever order they were flown.
"""

import itertools
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

from .style import BLUE, GREEN, PINK, SKY, VERMILION, literal


@dataclass(frozen=True, slots=True)
class Pen:
    law: str
    colour: str
    marker: str
    width: float  # pt
    layer: float  # a higher one lies on top

    def line(self, scale: float = 1.0) -> dict[str, Any]:
        """Keywords for `plot`."""
        return {"color": self.colour, "label": literal(self.law), "linewidth": scale * self.width, "zorder": self.layer}

    def points(self) -> dict[str, Any]:
        """The same, with markers that nest as the lines do."""
        return self.line() | {"marker": self.marker, "markersize": 2.6 + 1.5 * self.width}


_PALE_ORANGE = "#F3C25B"  # seen from afar, a full orange with blue on it blends into the green of `ff`
_SHIPPED = {
    pen.law: pen
    for pen in (
        Pen("sikm-c", _PALE_ORANGE, "s", 4.2, 2.0),
        Pen("chord", SKY, "o", 2.7, 2.1),
        Pen("open-loop", "#8C8C8C", "X", 1.4, 2.2),
        Pen("decentralized", PINK, "P", 1.4, 2.3),
        Pen("ps", VERMILION, "^", 1.0, 2.4),
        Pen("ff", GREEN, "D", 1.0, 2.5),
        Pen("lee", "#882255", "v", 1.0, 2.6),
        Pen("sikm-a", "#000000", "*", 0.8, 2.7),
        Pen("sikm-d", BLUE, "o", 1.3, 2.8),
    )
}
_USER_LOOKS = ("#332288", "<"), ("#999933", ">"), ("#44AA99", "p"), ("#663300", "d")


def pens_for(laws: Iterable[str]) -> dict[str, Pen]:
    """A shipped law has the same colour in every figure. A user's is thin and on top, so the law it extends shows."""
    spare = itertools.cycle(_USER_LOOKS)
    pens = {law: _SHIPPED.get(law) or Pen(law, *next(spare), 0.7, 2.9) for law in dict.fromkeys(laws)}
    if len(pens) == 1:
        return {law: replace(pen, width=min(pen.width, 1.3)) for law, pen in pens.items()}
    if "chord" not in pens and "sikm-c" in pens:
        pens["sikm-c"] = replace(pens["sikm-c"], width=3.4)
    return pens
