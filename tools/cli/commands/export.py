"""`flycrane export`."""

from pathlib import Path
from typing import Annotated

import typer

from .. import options as o
from ..terminal import emit_json, show


def export(
    run: Annotated[Path, typer.Argument(metavar="RUN", help="A run folder.")],
    format: Annotated[
        str, typer.Option(metavar="csv|mat|tum|mcap", help="CSV, MATLAB, TUM poses for evo, or a ROS 2 bag.")
    ] = "csv",
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Default: the run folder.")] = None,
    json: o.Json = False,
) -> None:
    """Write a run's log for another tool."""
    from ...exports import export as write

    files = write(run, format, out or run)
    emit_json({"files": files}) if json else show("\n".join(f"Wrote {file}" for file in files))
