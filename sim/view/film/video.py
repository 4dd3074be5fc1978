"""A stored run as an MP4 or a GIF."""

import secrets
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from ....agents.errors import InputError
from ...files import unwritable
from ...record.run import Run
from ...world.bullet import bullet
from ..drawing.stage import Stage
from ..live.controls import Excerpt
from .encoders import encoder_for
from .frames import Photographer

_MAX_FRAMES = 200_000
_MAX_GIF_PIXELS = 1e9  # Pillow holds every frame of a GIF in memory


@dataclass(frozen=True, slots=True)
class Format:
    size: tuple[int, int] = (640, 400)  # px
    fps: float = 25.0
    smooth: bool = True  # whether edges are antialiased, by drawing four times the pixels

    def __post_init__(self) -> None:
        width, height = self.size
        if not (160 <= width <= 3840 and 120 <= height <= 2160) or width % 2 or height % 2:
            raise InputError(f"--size {width}x{height}: give even numbers, from 160x120 to 3840x2160.")
        if not 1 <= self.fps <= 60:
            raise InputError(f"--fps {self.fps:g}: must be from 1 to 60.")


def write_video(run: Run, file: Path, excerpt: Excerpt, form: Format, progress: Callable[[int, int], None]) -> None:
    """`progress` is told the frames done and their total. The file must be new, and appears whole or not at all."""
    encode, rows = encoder_for(file), _rows(run, excerpt, form.fps)
    if file.suffix.lower() == ".gif":
        _require_gif_can_hold(file, len(rows), form)

    def pictures() -> Iterator[Image.Image]:
        photographer = Photographer(client, Stage.of_run(run), form.size, excerpt.follow, form.smooth)
        for done, row in enumerate(rows, start=1):
            yield photographer.picture(run.log, row)
            progress(done, len(rows))

    partial = _claim(file)
    client = bullet.connect(bullet.DIRECT)
    try:
        encode(partial, pictures(), form.fps)
        _require_new(file)
        partial.replace(file)
    finally:
        partial.unlink(missing_ok=True)
        bullet.disconnect(client)


def _rows(run: Run, excerpt: Excerpt, fps: float) -> NDArray[np.int64]:
    start, end = excerpt.within(float(run.log.t[-1]))
    count = int((end - start) / excerpt.speed * fps + 1e-9) + 1
    if count > _MAX_FRAMES:
        raise InputError(f"--video: that is {count} frames. Raise --speed, or choose a part with --start and --end.")
    times = start + np.arange(count) * excerpt.speed / fps
    return np.minimum(np.round(times * run.scenario.log_rate).astype(np.int64), len(run.log.t) - 1)


def _require_gif_can_hold(file: Path, frames: int, form: Format) -> None:
    if form.fps > 50:
        raise InputError(f"--fps {form.fps:g}: a GIF plays at most 50 frames a second. Lower it, or write an MP4.")
    if frames * form.size[0] * form.size[1] > _MAX_GIF_PIXELS:
        raise InputError(f"{file}: {frames} frames are too many for a GIF of this size. Raise --speed or write an MP4.")


def _require_new(file: Path) -> None:
    if file.exists() or file.is_symlink():
        raise InputError(f"{file}: already exists. Results are never overwritten: choose another name.")


def _claim(file: Path) -> Path:
    """A hidden file to write to, made now so that an unwritable place is found before any frame is drawn."""
    partial = file.with_name(f".{file.name}.{secrets.token_hex(4)}.partial")
    try:
        _require_new(file)
        file.parent.mkdir(parents=True, exist_ok=True)
        partial.touch(exist_ok=False)
    except OSError as error:
        raise unwritable(file, error) from None
    return partial
