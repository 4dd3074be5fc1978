"""Figures of a campaign's mean errors, against the period and against each varied key."""

import math
import re
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from ...agents.units import Array
from ..campaign.cells import Cell
from ..campaign.plan import label, value_text
from .style import Plate, canvas, colours, legend, literal

_MOST_PANELS = 8
_MARKERS = "osD^vP<>"
_WIDE = 25  # a greater ratio of the largest value to the smallest gets a logarithmic axis
_UNITS = {"period": "s", "radio.latency": "s", "radio.jitter": "s", "mocap.position_std": "m", "gain": "1/s"}
_UNITS |= {"errors.cable_length_std": "m", "errors.position_bias_std": "m", "air.wind": "m/s", "air.gust_std": "m/s"}


def sweep_plates(cells: list[Cell]) -> Iterator[Plate]:
    for key in _settings(cells[0]):
        if len({value_text(_settings(cell)[key]) for cell in cells}) > 1:
            caption = f"Mean ‖e‖ against {key}, with 95 % confidence intervals. A cross marks where flights failed."
            yield Plate("sweep-" + re.sub(r"[^\w.]", "-", key), caption, _sweep(cells, key, _draw))
    key = next(
        (key for key in ("radio.trigger", "period") if len({_settings(cell).get(key) for cell in cells}) > 1), ""
    )
    if key and any(cell.packet_rate for cell in cells):
        caption = (
            "Mean ‖e‖ against the packets sent, uplinks included. A dashed line is a law's error when it sends none."
        )
        yield Plate("packets", caption, _sweep(cells, key, _draw_packets))


def _settings(cell: Cell) -> dict[str, Any]:
    return {**cell.conditions, "period": cell.period}


def _sweep(cells: list[Cell], key: str, draw: Callable[[Any, list[Cell], str], None]) -> Figure:
    groups: dict[str, list[Cell]] = {}
    for cell in cells:
        groups.setdefault(label({name: value for name, value in _settings(cell).items() if name != key}), []).append(
            cell
        )
    count = min(len(groups), _MOST_PANELS)
    columns = 1 if count == 1 else 2
    figure, panels = canvas(math.ceil(count / columns), columns, height=2.5, sharey=True)
    for axes, (title, group) in zip(panels, groups.items(), strict=False):
        draw(axes, group, key)
        axes.set_title("\n".join(map(literal, re.split(r", (?=[\w.]+=)", title))))
    for axes in panels[::columns]:
        axes.set_ylabel("mean ‖e‖ (m, rad)")
    for axes in panels[count:]:
        axes.remove()
    legend(figure, panels[:count])
    return figure


def _draw(axes: Any, cells: list[Cell], key: str) -> None:
    values = list({value_text(_settings(cell)[key]): _settings(cell)[key] for cell in cells}.values())
    numeric = all(type(value) in (int, float) for value in values)
    palette = colours(cell.law for cell in cells)
    x = np.array(values if numeric else range(len(values)), dtype=float)
    for order, (law, colour) in enumerate(palette.items()):
        _draw_law(axes, x, [cell for cell in cells if cell.law == law], colour, order)
    axes.set(xlabel=literal(key) + (f" ({_UNITS[key]})" if key in _UNITS else ""))
    if numeric and 0 < _WIDE * min(values) < max(values):
        _make_logarithmic(axes, decades=math.log10(max(values) / min(values)))
    axes.margins(x=0.05, y=0.25 if any(cell.failed for cell in cells) else 0.08)
    if any(cell.mean_error is not None for cell in cells):
        axes.set_yscale("log")
    if not numeric:
        texts = [literal(value_text(value)) for value in values]
        slant = {"rotation": 20, "ha": "right"} if sum(map(len, texts)) > 35 else {}
        axes.set_xticks(range(len(values)), texts, **slant)


def _draw_packets(axes: Any, cells: list[Cell], key: str) -> None:
    for order, (law, colour) in enumerate(colours(cell.law for cell in cells).items()):
        own = [cell for cell in cells if cell.law == law]
        if talking := [cell for cell in own if cell.packet_rate]:
            _draw_law(axes, np.array([cell.packet_rate for cell in talking]), talking, colour, order)
        if silent := [cell.mean_error for cell in own if cell.mean_error and not cell.packet_rate]:
            axes.axhline(silent[0], color=colour, linestyle="--", label=None if talking else literal(law))
    axes.set_xlabel("packets a second")
    if rates := [cell.packet_rate for cell in cells if cell.packet_rate]:
        _make_logarithmic(axes, decades=math.log10(max(rates) / min(rates)))
    if any(cell.mean_error for cell in cells):
        axes.set_yscale("log")
    axes.margins(x=0.05, y=0.25 if any(cell.failed for cell in cells) else 0.08)


def _draw_law(axes: Any, x: Array, cells: list[Cell], colour: str, order: int) -> None:
    y, spread = np.array([[cell.mean_error, cell.ci95] for cell in cells], dtype=float).T
    rank, failed = np.argsort(x), [cell.failed > 0 for cell in cells]
    style = {"color": colour, "marker": _MARKERS[order % len(_MARKERS)], "markersize": 4, "zorder": 3 - order / 100}
    axes.errorbar(x[rank], np.maximum(y, 1e-16)[rank], spread[rank], capsize=2, label=literal(cells[0].law), **style)
    if any(failed):
        height = np.full(sum(failed), 0.97 - 0.04 * order)
        axes.plot(x[failed], height, "x", color=colour, transform=axes.get_xaxis_transform())


def _make_logarithmic(axes: Any, decades: float) -> None:
    axes.set_xscale("log")
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 3) if decades < 3 else (1,)))
    axes.xaxis.set_major_formatter("{x:g}")
    axes.xaxis.set_minor_formatter(NullFormatter())
