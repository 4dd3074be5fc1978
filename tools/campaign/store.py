"""A campaign's folder, in which every finished flight is kept at once."""

import json
import shutil
import sys
from contextlib import ExitStack
from pathlib import Path

from ...agents.errors import InputError
from ...sim import limits
from ...sim.record.files import claim, unwritable, write_atomically
from ...sim.record.run import load_summary, store_scenario, summary_json
from ...sim.record.summary import Summary
from ...sim.text import read_text
from ..report.trace import Trace
from .plan import Campaign
from .worker import Outcome

FORMAT_VERSION = 1


class Store:
    """Opens a new or empty folder, or one that holds this same campaign, and locks it until `stack` closes."""

    def __init__(self, stack: ExitStack, folder: Path, campaign: Campaign) -> None:
        self.folder, self._campaign = folder, campaign
        manifest = folder / "campaign.json"
        identity = json.loads(json.dumps({"format_version": FORMAT_VERSION, **campaign.identity()}))
        if not manifest.is_file():
            claim(folder, manifest.name, (json.dumps(identity, indent=2) + "\n").encode())
        _require_same(manifest, identity)
        try:
            _lock(stack, manifest)
            (folder / "flights").mkdir(exist_ok=True)
            for leftover in [*folder.glob(".*.partial"), *folder.glob("flights/.*.partial")]:
                leftover.unlink()
            store_scenario(folder, campaign.scenario, campaign.setups[0].flight.trajectory_file)
        except OSError as error:
            raise unwritable(folder, error) from None

    def finished(self) -> tuple[dict[int, Summary], dict[int, Trace]]:
        numbers = [number for number in range(len(self._campaign)) if self._path(number, "json").exists()]
        summaries = {number: load_summary(self._path(number, "json")) for number in numbers}
        return summaries, {n: Trace.load(self._path(n, "npz")) for n in numbers if self._campaign.is_drawn(n)}

    def keep(self, outcome: Outcome) -> None:
        """The summary goes last: it is what marks a flight as finished."""
        if outcome.run:
            logs = self.folder / "logs" / f"{outcome.number:06d}"
            shutil.rmtree(logs, ignore_errors=True)  # what an attempt that was killed may have left
            outcome.run.save(logs)
        if outcome.trace:
            write_atomically(self._path(outcome.number, "npz"), outcome.trace.to_bytes())
        write_atomically(self._path(outcome.number, "json"), summary_json(outcome.summary))

    def _path(self, number: int, suffix: str) -> Path:
        return self.folder / "flights" / f"{number:06d}.{suffix}"


def _require_same(manifest: Path, identity: dict[str, object]) -> None:
    text = read_text(manifest, limits.SCENARIO_BYTES * 4)
    try:
        stored = dict(json.loads(text))
    except (ValueError, TypeError, RecursionError) as error:
        raise InputError(f"{manifest}: damaged: {error}. Choose another folder.") from None
    if differing := [key for key in identity if stored.get(key) != identity[key]]:
        raise InputError(
            f"{manifest.parent}: holds a different campaign (it differs in: {', '.join(differing)}). "
            "Results are never overwritten: repeat its own command to resume it, or choose another folder."
        )


def _lock(stack: ExitStack, manifest: Path) -> None:
    """The system lets go of this lock however the process ends."""
    if sys.platform != "win32":
        import fcntl

        try:
            fcntl.flock(stack.enter_context(manifest.open("rb")), fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"{manifest.parent}: this campaign is being flown right now by another process.") from None
        except OSError:
            pass  # a file system with no locks
