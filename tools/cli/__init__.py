"""The `flycrane` command."""

import signal
import sys
from typing import Annotated, NoReturn

import typer

from ...agents.errors import CheckFailed, InputError
from . import benchmarking, comparing, designing, exporting, flying, scenarios
from .terminal import emit_json, say

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)
for command in (
    flying.run,
    comparing.compare,
    designing.design,
    scenarios.init,
    exporting.export,
    benchmarking.benchmark,
):
    app.command()(command)


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"flycrane {version('flycrane')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Print the version.")] = False,
) -> None:
    """Simulate teams of drones that carry a load over a slow radio.

    Exit codes: 0 done, 1 a flight or a check failed, 2 bad input, 130 interrupted.
    """


def main() -> NoReturn:
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        app(prog_name="flycrane")
        sys.exit(0)
    except InputError as error:
        _fail(error, 2)
    except (CheckFailed, OSError) as error:
        _fail(error, 1)
    except KeyboardInterrupt:
        sys.exit(130)
    finally:
        signal.signal(signal.SIGTERM, previous)


def _fail(error: Exception, code: int) -> NoReturn:
    say(f"error: {error}")
    if "--json" in sys.argv:
        emit_json({"error": str(error)})
    sys.exit(code)
