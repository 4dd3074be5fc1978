"""The options that say what is flown, which several commands share."""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from .options import numbers

Changes = dict[str, Any]  # to a scenario


def _text(metavar: str, meaning: str) -> Any:
    return typer.Option(metavar=metavar, help=meaning)


Frame = Annotated[str | None, _text("z-up|ned|y-up", "The file's frame, where its format does not fix one.")]
Topic = Annotated[str | None, _text("NAME", "The poses' topic in a bag or a ULog, or their body in a MoCap export.")]
Origin = Annotated[str | None, _text("LAT,LON[,H]", "The place on the Earth that becomes 0, 0, 0.")]


def _changes(
    trajectory: Annotated[Path | None, _text("FILE", "Fly waypoints, polynomials, a mission or a log.")] = None,
    frame: Frame = None,
    topic: Topic = None,
    columns: Annotated[str | None, _text("NAMES", "Name each column, or choose some: x=load_x,y=load_y,...")] = None,
    position_only: Annotated[bool, typer.Option("--position-only", help="Leave out the file's attitude.")] = False,
    time_unit: Annotated[str | None, _text("s|ms|us|ns", "The unit of the file's times.")] = None,
    length_unit: Annotated[str | None, _text("m|cm|mm|ft|in", "The unit of the file's positions.")] = None,
    angle_unit: Annotated[str | None, _text("rad|deg", "The unit of the file's angles.")] = None,
    origin: Origin = None,
    offset: Annotated[str | None, _text("X,Y,Z", "Move the trajectory, in metres.")] = None,
    scale: Annotated[float | None, _text("F", "Multiply the trajectory's positions.")] = None,
    time_scale: Annotated[float | None, _text("F", "Stretch its time: 2 is half as fast.")] = None,
    plan_angles: Annotated[bool, typer.Option("--plan-angles", help="Plan the cable angles along the path.")] = False,
) -> Changes:
    """A file given here is flown whole, whatever duration the scenario had for its own trajectory."""
    given = {
        "file": trajectory,
        "frame": frame,
        "topic": topic,
        "columns": None if columns is None else columns.split(","),
        "position_only": position_only or None,
        "time_unit": time_unit,
        "length_unit": length_unit,
        "angle_unit": angle_unit,
        "origin": None if origin is None else numbers("--origin", origin),
        "offset": None if offset is None else numbers("--offset", offset),
        "scale": scale,
        "time_scale": time_scale,
        "plan_angles": plan_angles or None,
    }
    changes = {f"trajectory.{key}": value for key, value in given.items() if value is not None}
    return changes | {"duration": None} if trajectory else changes


def with_trajectory_options(command: Callable[..., None]) -> Callable[..., None]:
    """The same command, with those options in the place of its `path`."""
    signature, options = inspect.signature(command), inspect.signature(_changes).parameters
    if "path" not in signature.parameters:
        return command

    @functools.wraps(command)
    def call(**arguments: Any) -> None:
        command(path=_changes(**{name: arguments.pop(name) for name in options}), **arguments)

    nested = [options.values() if name == "path" else [each] for name, each in signature.parameters.items()]
    parameters = [each.replace(kind=each.KEYWORD_ONLY) for group in nested for each in group]
    call.__signature__ = signature.replace(parameters=parameters)  # pyright: ignore[reportAttributeAccessIssue]
    call.__annotations__ = {each.name: each.annotation for each in parameters}
    return call
