"""Figures of flights against time: one flight, or a law's first seed at each period."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ...agents.rigs import Rig
from ...agents.units import Array
from ..campaign.trace import Trace
from .style import GREY, WIDTH, Plate, canvas, colours, legend, literal
from .tension_figures import tension_plate

_MOST_PERIODS = 6  # that are drawn, spread over those flown
_MOST_INSTANTS = 300  # beyond this, their marks would merge into a bar
_LEAST_ERROR = 1e-16  # zero has no place on a logarithmic axis
_MOST_COORDINATES = 18  # that get a panel each, as six robots on one cable do
_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")
_REFERENCE: dict[str, Any] = {"color": "black", "linestyle": "--", "linewidth": 0.8, "label": "reference", "zorder": 3}


class FlightFigures:
    def __init__(self, rig: Rig, traces: list[Trace]) -> None:
        self._rig, self._traces, self._colours = rig, traces, colours(trace.law for trace in traces)
        self._pooled = _own_columns(rig) if rig.size > _MOST_COORDINATES else {}
        periods = list(dict.fromkeys(trace.period for trace in traces))
        chosen = np.linspace(0, len(periods) - 1, min(len(periods), _MOST_PERIODS)).round()
        self._groups = {periods[int(i)]: [t for t in traces if t.period == periods[int(i)]] for i in chosen}

    def plates(self) -> Iterator[Plate]:
        yield Plate("error", "The error ‖e(t)‖, over metres and radians, on a logarithmic scale.", self._error())
        for period, group in self._groups.items():
            name = "coordinates" if len(self._groups) == 1 else f"coordinates-{period:g}s"
            yield Plate(name, self._coordinates_caption(period), self._coordinates(group))
        longest = max(self._groups)
        yield Plate("path", f"The path of the pivot, at T = {longest:g} s.", self._path(self._groups[longest]))
        gains = self._over_time("gain k (1/s)", lambda trace: trace.gain, drawstyle="steps-post")
        yield Plate("gains", "The gain in use. A centralized law picks it online, between 0 and 2/T.", gains)
        if not self._traces[0].tension.size:
            return
        if len(self._traces) == 1:
            yield tension_plate(self._traces[0])
        else:
            least = self._over_time("least tension (N)", lambda trace: trace.tension.min(axis=1))
            yield Plate("tensions", "The least tension of any cable. At zero one is slack.", least)
        rotors = self._over_time("rotor speed (% of range)", lambda trace: trace.rotors, limits=(-3, 103))
        yield Plate("rotors", "The slowest and the fastest of all rotors. They saturate at 0 % and at 100 %.", rotors)
        misses = self._over_time("position error (mm)", lambda trace: 1000 * trace.estimator_error)
        yield Plate("estimator", "The error of the UKFs' positions: the root mean square over all bodies.", misses)

    def _over_time(
        self, label: str, series: Callable[[Trace], Array], limits: tuple[float, float] | None = None, **style: Any
    ) -> Figure:
        figure, panels = self._panels(label, series, **style)
        for axes in panels:
            axes.set_ylim(limits or (min(0, axes.get_ylim()[0]), 1.05 * axes.get_ylim()[1]))
        legend(figure, panels)
        return figure

    def _panels(self, label: str, series: Callable[[Trace], Array], **style: Any) -> tuple[Figure, list[Any]]:
        figure, panels = canvas(len(self._groups), sharex=True)
        for axes, (period, group) in zip(panels, self._groups.items(), strict=True):
            for order, trace in enumerate(group):
                axes.plot(trace.t, series(trace), zorder=2.5 - order / 100, **self._line(trace), **style)
            axes.set(ylabel=label, title=f"T = {period:g} s")
        panels[-1].set_xlabel("time (s)")
        return figure, panels

    def _error(self) -> Figure:
        def error(trace: Trace) -> Array:
            return np.maximum(np.linalg.norm(trace.q - trace.q_ref, axis=1), _LEAST_ERROR)

        figure, panels = self._panels("‖e‖ (m, rad)", error)
        errors = [error(trace) for trace in self._traces]
        low, high = min(np.quantile(each, 0.02) for each in errors) / 3, 2 * max(each.max() for each in errors)
        for axes, (period, group) in zip(panels, self._groups.items(), strict=True):
            axes.set(yscale="log", ylim=(low, high))
            if (end := max(trace.t[-1] for trace in group)) / period <= _MOST_INSTANTS:
                instants = np.arange(0, end, period)
                marks = {"color": GREY, "markersize": 4, "label": "sampling instants"}
                axes.plot(instants, np.full(len(instants), 0.02), "|", transform=axes.get_xaxis_transform(), **marks)
        legend(figure, panels)
        return figure

    def _coordinates_caption(self, period: float) -> str:
        if not self._pooled:
            return f"Each coordinate against its reference, at T = {period:g} s."
        return (
            f"The load's pose against its reference, and the largest error in each cable angle "
            f"of the {self._rig.robots} robots, at T = {period:g} s."
        )

    def _coordinates(self, group: list[Trace]) -> Figure:
        shown = range(self._rig.pose.start if self._pooled else 0, self._rig.size)
        count = len(shown) + len(self._pooled)
        figure, panels = canvas(math.ceil(count / 3), 3, height=1.6)
        for axes, column in zip(panels, shown, strict=False):
            self._draw_coordinate(axes, group, column)
        for axes, (name, columns) in zip(panels[len(shown) :], self._pooled.items(), strict=False):
            self._draw_largest_error(axes, group, name, columns)
        for axes in panels[count - 3 : count]:
            axes.set_xlabel("time (s)")
        for axes in panels[count:]:
            axes.remove()
        legend(figure, panels[:1])
        return figure

    def _draw_coordinate(self, axes: Any, group: list[Trace], column: int) -> None:
        for order, trace in enumerate(group):
            axes.plot(trace.t, trace.q[:, column], zorder=2.5 - order / 100, **self._line(trace))
        whole = max(group, key=lambda trace: len(trace.t))
        axes.plot(whole.t, whole.q_ref[:, column], **_REFERENCE)
        axes.set_ylabel(f"{_symbol(self._rig.names[column])} ({self._rig.units[column]})")
        if np.ptp(axes.get_ylim()) < 0.01:  # a still coordinate would show only its rounding
            axes.set_ylim(np.mean(axes.get_ylim()) + np.array([-0.005, 0.005]))

    def _draw_largest_error(self, axes: Any, group: list[Trace], name: str, columns: list[int]) -> None:
        for order, trace in enumerate(group):
            largest = np.abs(trace.q[:, columns] - trace.q_ref[:, columns]).max(axis=1)
            axes.plot(trace.t, largest, zorder=2.5 - order / 100, **self._line(trace))
        axes.set_ylabel(f"max |{_symbol(name)} error| ({self._rig.units[columns[0]]})")
        axes.set_ylim(0, max(axes.get_ylim()[1], 0.01))

    def _path(self, group: list[Trace]) -> Figure:
        position, solid = self._rig.position, self._rig.dimensions == 3
        figure = Figure(figsize=(WIDTH, 4.8), layout="constrained")
        axes: Any = figure.add_subplot(projection="3d" if solid else None)
        for order, trace in enumerate(group):
            axes.plot(*trace.q[:, position].T, zorder=2.5 - order / 100, **self._line(trace))
        axes.plot(*max(group, key=lambda trace: len(trace.t)).q_ref[:, position].T, **_REFERENCE)
        axes.plot(*group[0].q[:1, position].T, "o", color="black", markersize=4, label="start")
        points = np.concatenate([values[:, position] for trace in group for values in (trace.q, trace.q_ref)])
        middle, sizes = (points.min(axis=0) + points.max(axis=0)) / 2, np.ptp(points, axis=0)
        sizes = 1.1 * np.maximum(sizes, max(sizes.max() / 2, 0.05))
        for name, centre, size in zip("xyz", middle, sizes, strict=False):
            axes.set(**{f"{name}label": f"{name} (m)", f"{name}lim": (centre - size / 2, centre + size / 2)})
            getattr(axes, f"{name}axis").labelpad = 12 if solid and name != "z" else 4
        axes.locator_params(nbins=4)
        axes.set_box_aspect(sizes, zoom=0.9) if solid else axes.set_aspect("equal")
        legend(figure, [axes])
        return figure

    def _line(self, trace: Trace) -> dict[str, Any]:
        width = 2.2 if trace.law == "sikm-c" and len(self._traces) > 1 else 1.0  # or it would hide behind sikm-d
        return {"color": self._colours[trace.law], "label": literal(trace.law), "linewidth": width}


def _own_columns(rig: Rig) -> dict[str, list[int]]:
    """The columns of q that hold each kind of robot coordinate, such as "alpha"."""
    columns: dict[str, list[int]] = {}
    for column, name in enumerate(rig.names[: rig.pose.start]):
        columns.setdefault(name.rstrip("0123456789"), []).append(column)
    return columns


def _symbol(name: str) -> str:
    return name.replace("alpha", "α").replace("beta", "β").translate(_SUBSCRIPTS)
