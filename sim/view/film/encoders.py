"""Turns pictures into a file."""

from collections.abc import Callable, Iterator
from contextlib import closing
from importlib.util import find_spec
from itertools import chain
from pathlib import Path
from typing import Any

from PIL import Image

from ....agents.errors import InputError

Encoder = Callable[[Path, Iterator[Image.Image], float], None]


def encoder_for(file: Path) -> Encoder:
    suffix = file.suffix.lower()
    if suffix == ".gif":
        return _write_gif
    if suffix != ".mp4":
        raise InputError(f"{file}: a video's name must end in .mp4 or .gif.")
    if find_spec("imageio_ffmpeg") is None:
        raise InputError(f"{file}: MP4 needs the `video` extra: pip install imageio-ffmpeg. A .gif needs nothing more.")
    return _write_mp4


def _write_mp4(file: Path, pictures: Iterator[Image.Image], fps: float) -> None:
    import imageio_ffmpeg

    first = next(pictures)
    options = ["-f", "mp4", "-crf", "20", "-movflags", "+faststart"]
    write_frames: Any = imageio_ffmpeg.write_frames  # its defaults are narrower than what it takes
    writer = write_frames(
        str(file.absolute()), first.size, fps=fps, quality=None, macro_block_size=2, ffmpeg_log_level="error",
        output_params=options,
    )  # fmt: skip
    with closing(writer):
        writer.send(None)
        for picture in chain([first], pictures):
            writer.send(picture.tobytes())
    if not file.stat().st_size:
        raise OSError("ffmpeg wrote nothing")


def _write_gif(file: Path, pictures: Iterator[Image.Image], fps: float) -> None:
    """One palette serves every frame, so that only what moves is stored. The first has every colour, in its legend."""
    first = next(pictures)
    colours = first.quantize(127, Image.Quantize.MAXCOVERAGE, kmeans=2)
    frames = [picture.quantize(palette=colours, dither=Image.Dither.NONE) for picture in chain([first], pictures)]
    ticks = [round(100 * i / fps) for i in range(len(frames) + 1)]  # a GIF counts in hundredths of a second
    durations = [10 * (ticks[i + 1] - ticks[i]) for i in range(len(frames))]
    frames[0].save(file, "GIF", save_all=True, append_images=frames[1:], duration=durations, loop=0, optimize=True)
