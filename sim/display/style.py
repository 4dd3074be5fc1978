"""The look that every figure shares."""

import io
import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from matplotlib import style
from matplotlib.figure import Figure

WIDTH = 7.0  # in, the text width of a two-column paper
# Okabe and Ito's palette, which stays distinct under colour blindness.
BLUE, ORANGE, GREEN, VERMILION, PINK, SKY = PALETTE = "#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9"
_LEGEND_WIDTH = 98  # characters
GREY = "#555555"
REFERENCE: dict[str, Any] = {"color": "black", "linestyle": "--", "linewidth": 0.8, "label": "reference", "zorder": 3}
_STYLE: Any = {
    "font.size": 9,
    "axes.titlesize": 9,
    "axes.grid": True,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "axes.xmargin": 0.01,
    "grid.color": "#e4e4e4",
    "lines.linewidth": 1.0,
    "legend.frameon": False,
    "pdf.fonttype": 42,  # publishers refuse Type 3 fonts
}


class Sheet(Figure):
    """A notebook shows a plain `Figure` as a picture only once pyplot has been used, and this one always."""

    def _repr_png_(self) -> bytes:
        png = io.BytesIO()
        with styled():
            self.savefig(png, format="png")
        return png.getvalue()


@dataclass(frozen=True, slots=True)
class Plate:
    name: str  # of its files
    caption: str
    figure: Figure


def styled() -> Any:
    """Figures must be made and saved within this. It sets the user's own settings aside, and then puts them back."""
    return style.context(["default", _STYLE])


def by_name(plates: Iterator[Plate]) -> dict[str, Figure]:
    """Runs a generator of plates, for figures that are to be shown or saved outside `styled`."""
    with styled():
        figures = {plate.name: plate.figure for plate in plates}
        for axes in (axes for figure in figures.values() for axes in figure.axes):
            axes.get_tightbbox()  # ticks are made on first use, with the settings of that moment
    return figures


def canvas(rows: int, columns: int = 1, height: float = 1.9, **options: Any) -> tuple[Figure, list[Any]]:
    """A figure and its panels, each `height` inches tall."""
    figure = Sheet(figsize=(WIDTH, 0.8 + rows * height), layout="constrained")
    return figure, list(figure.subplots(rows, columns, squeeze=False, **options).flat)


def legend(figure: Figure, panels: Sequence[Any]) -> None:
    """One legend above all the panels, where it hides no data."""
    entries = {
        label: handle for axes in panels for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    widths = sorted((len(label) + 8 for label in entries), reverse=True)  # in characters, with the handle
    columns = max(1, sum(total <= _LEGEND_WIDTH for total in itertools.accumulate(widths)))
    rows = math.ceil(len(entries) / columns)
    columns = math.ceil(len(entries) / rows)  # as even as the rows can be
    figure.legend(list(entries.values()), list(entries), loc="outside upper center", ncols=columns)


def literal(text: str) -> str:
    """A user's text, safe from matplotlib's maths mode and from its rule that a leading _ hides a label."""
    text = text if len(text) <= 40 else text[:39] + "…"
    return (" " * text.startswith("_") + text).replace("$", r"\$")
