"""The figure of a path among obstacles: from above, and from the side."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.patches import Circle

from ...agents.rigs import CableRig
from ...agents.units import Array
from ..scenario import Scenario
from .pens import Pen
from .scenery import Scenery
from .sections import Section
from .style import GREY, REFERENCE, WIDTH, Plate, Sheet, legend
from .trace import Trace

LEVEL, ELSEWHERE = "#6F6A63", "#E6E2DB"  # the colours of an obstacle
_MOST_INSTANTS = 5  # at which the team is drawn
_MOST_VECTORS = 5000  # more polygons go into a PDF as pixels
_SURROUND = np.array([1.6, 1.6, 1.0])  # team widths added in x, y and z, to show what stands beside the way
_PANEL_WIDTH = WIDTH - 0.7  # in
_PANEL_HEIGHTS = 1.3, 3.8  # in, the least and the greatest


def passage_plate(scenario: Scenario, traces: list[Trace], pens: dict[str, Pen]) -> Plate:
    """`traces` share one period."""
    scenery, passage = Scenery.of(scenario.obstacles), _Passage(scenario, traces, pens)
    views, frames = passage.views(), passage.frames()
    heights = [_PANEL_WIDTH * up / across for across, up in np.ptp(frames, axis=1)]
    figure = Sheet(figsize=(WIDTH, 0.5 + sum(heights) + 0.7 * len(views)), layout="constrained")
    panels = list(figure.subplots(len(views), squeeze=False, height_ratios=heights).flat)
    for axes, view, frame, title in zip(panels, views, frames, ("from above", "from the side"), strict=False):
        passage.draw_tracks(axes, view)
        passage.draw_team(axes, view)
        passage.draw_obstacles(axes, view, frame, scenery)
        axes.set(xlim=frame[:, 0], ylim=frame[:, 1], aspect="equal", title=title, axisbelow=True)
        axes.set(xlabel=f"{'xyz'[view[0]]} (m)", ylabel=f"{'xyz'[view[1]]} (m)")
    legend(figure, panels)
    caption = (
        f"The paths of the pivot and, thinner, of the robots, at T = {traces[0].period:g} s, with the team at a few "
        "instants. An obstacle is dark where it is level with the team as that passes, and pale where it is nearer "
        "or farther than the whole team. Those far from the path are left out."
    )
    return Plate("path", " ".join([caption, *scenery.omissions]), figure)


class _Passage:
    """A view is the world's axes in the order across, up and into the picture."""

    def __init__(self, scenario: Scenario, traces: list[Trace], pens: dict[str, Pen]) -> None:
        self._rig = rig = scenario.build_rig()
        self._traces, self._pens = traces, pens
        self._flown = [_team(trace.p, trace.q[:, rig.position]) for trace in traces]
        reference = max(traces, key=lambda trace: len(trace.t)).q_ref
        self._planned = _team(rig.positions(reference), reference[:, rig.position])
        load_radius = rig.shape.radius if isinstance(rig, CableRig) else 0.0
        self._radii = np.array([*(vehicle.radius for vehicle in scenario.vehicles()), load_radius])
        self._span = np.ptp(self._planned[0], axis=0).max() + 2 * self._radii.max()  # m, of the team

    def views(self) -> list[list[int]]:
        """The side is the one from which the path looks longer."""
        along = int(np.ptp(self._planned[:, -1, :2], axis=0).argmax())
        return [[0, 1, 2], [along, 2, 1 - along]][: self._rig.dimensions - 1]

    def frames(self) -> Array:
        """(views, 2, 2): each panel's least and greatest corner. All are as wide as the page, at one scale."""
        points = np.concatenate([*self._flown, self._planned]).reshape(-1, 3)
        points, shown = points[np.isfinite(points).all(axis=1)], np.array(self.views())[:, :2]
        middles = ((points.min(axis=0) + points.max(axis=0)) / 2)[shown]
        across, up = (1.05 * np.ptp(points, axis=0) + self._span * _SURROUND)[shown].T
        least, most = np.array(_PANEL_HEIGHTS) / _PANEL_WIDTH
        width = max(across.max(), up.max() / most)
        sizes = np.column_stack([np.full(len(up), width), np.maximum(up, least * width)])
        return np.stack([middles - sizes / 2, middles + sizes / 2], axis=1)

    def draw_tracks(self, axes: Any, view: list[int]) -> None:
        for trace, team in zip(self._traces, self._flown, strict=True):
            pen, (across, up) = self._pens[trace.law], team[..., view[:2]].T
            axes.plot(across[-1], up[-1], **pen.line())
            axes.plot(across[:-1].T, up[:-1].T, **pen.line(0.4) | {"label": None, "alpha": 0.7})
        axes.plot(*self._planned[:, -1, view[:2]].T, **REFERENCE)
        axes.plot(*self._flown[0][0, -1, view[:2]], "o", color="black", markersize=4, label="start", zorder=3)

    def draw_team(self, axes: Any, view: list[int]) -> None:
        """Of the first law, at even steps along its way. The last is the end, which shows any contact."""
        rig, trace, team = self._rig, self._traces[0], self._flown[0][..., view[:2]]
        travelled = np.append(0, np.nan_to_num(np.linalg.norm(np.diff(self._flown[0][:, -1], axis=0), axis=1)).cumsum())
        count = int(min(_MOST_INSTANTS, 1 + travelled[-1] / self._span))
        marks = np.linspace(0, travelled[-1], count)[:-1]
        look: dict[str, Any] = {"color": GREY, "linewidth": 0.6, "zorder": 1.9}
        for row in [*np.searchsorted(travelled, marks), -1]:
            *robots, pivot = team[row]
            lines = [(pivot, robot) for robot in robots]
            if isinstance(rig, CableRig):
                anchors = rig.points(trace.q[row], rig.anchors)[:, view[:2]]
                lines = [*zip(anchors, team[row, rig.holders], strict=True), (*anchors, anchors[0])]
            for robot, radius in zip(robots, self._radii, strict=False):
                if view[2] == 2:
                    axes.add_patch(Circle(robot, radius, fill=False, **look))
                else:
                    lines.append(robot + np.outer([-radius, radius], [1, 0]))
            axes.add_collection(LineCollection(lines, label="team", **look))

    def draw_obstacles(self, axes: Any, view: list[int], frame: Array, scenery: Scenery) -> None:
        radii = self._radii
        if view[2] == 2:
            radii = np.full_like(radii, 0.01 * self._span)  # robots and loads are wide, but flat
        section = Section(self._planned[..., view], radii, frame)
        surfaces = [replace(surface, triangles=surface.triangles[..., view]) for surface in scenery.surfaces]
        layers = (
            (section.cut, LEVEL, "obstacle, level with the team", 1.2),
            (
                partial(section.outline, margin=self._span / 2),
                ELSEWHERE,
                "obstacle, nearer or farther",
                0.2,
            ),  # under the grid
        )
        for part, colour, label, layer in layers:
            if polygons := [polygon for surface in surfaces for polygon in part(surface)]:
                look: dict[str, Any] = {"color": colour, "linewidth": 0.8, "zorder": layer, "label": label}
                axes.add_collection(PolyCollection(polygons, rasterized=len(polygons) > _MOST_VECTORS, **look), False)


def _team(robots: Array, pivot: Array) -> Array:
    """(rows, robots + 1, 3) m, with the pivot last. A formation is on the ground."""
    team = np.concatenate([robots, pivot[:, None]], axis=1)
    return np.pad(team, [(0, 0), (0, 0), (0, 3 - team.shape[-1])])
