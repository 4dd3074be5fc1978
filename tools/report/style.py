"""The look that every figure shares, and how one is saved."""

import io
import itertools
import math
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from matplotlib import style
from matplotlib.figure import Figure

from ...sim.files import write_atomically

WIDTH = 7.0  # in, the text width of a two-column paper
# Okabe and Ito's palette, which stays distinct under colour blindness.
BLUE, ORANGE, GREEN, VERMILION, PINK, SKY = PALETTE = "#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9"
_LEGEND_WIDTH = 98  # characters
GREY = "#555555"
_LAW_COLOURS = {
    "sikm-d": BLUE,
    "sikm-c": ORANGE,
    "ff": GREEN,
    "ps": VERMILION,
    "sikm-a": "#000000",
    "decentralized": PINK,
    "chord": SKY,
    "open-loop": "#8C8C8C",
    "lee": "#882255",
}
_USER_COLOURS = ("#332288", "#999933", "#44AA99", "#663300")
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


@dataclass(frozen=True, slots=True)
class Plate:
    name: str  # of its files
    caption: str
    figure: Figure


def styled() -> Any:
    """Figures must be made and saved within this. It sets the user's own settings aside, and then puts them back."""
    return style.context(["default", _STYLE])


def canvas(rows: int, columns: int = 1, height: float = 1.9, **options: Any) -> tuple[Figure, list[Any]]:
    """A figure and its panels, each `height` inches tall."""
    figure = Figure(figsize=(WIDTH, 0.8 + rows * height), layout="constrained")
    return figure, list(figure.subplots(rows, columns, squeeze=False, **options).flat)


def colours(laws: Iterable[str]) -> dict[str, str]:
    """A shipped law has the same colour in every figure."""
    spare = itertools.cycle(_USER_COLOURS)
    return {law: _LAW_COLOURS.get(law) or next(spare) for law in dict.fromkeys(laws)}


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


def save(plate: Plate, folder: Path) -> bytes:
    """Write the figure as PNG and PDF, and return the PNG."""
    folder.mkdir(parents=True, exist_ok=True)
    png, pdf = io.BytesIO(), io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        plate.figure.savefig(png, format="png", dpi=150, metadata={"Software": None})
        plate.figure.set_layout_engine("none")  # laying it out again would take as long as drawing it
        plate.figure.savefig(pdf, format="pdf", metadata={"CreationDate": None})
    write_atomically(folder / f"{plate.name}.png", png.getvalue())
    write_atomically(folder / f"{plate.name}.pdf", pdf.getvalue())
    return png.getvalue()
