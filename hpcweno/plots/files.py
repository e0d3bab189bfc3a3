"""Writing pictures and films, each whole or not at all."""

import shutil
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import matplotlib
from matplotlib.animation import AbstractMovieWriter, FFMpegWriter, PillowWriter
from matplotlib.figure import Figure
from tqdm import tqdm

from hpcweno.errors import InputError, RunError
from hpcweno.files import disk
from hpcweno.plots.scenes import Scene
from hpcweno.plots.style import new_figure

PICTURE_SUFFIXES = (".png", ".pdf", ".svg", ".jpg", ".jpeg", ".eps", ".tif", ".tiff", ".webp")
FILM_SUFFIXES = (".gif", ".mp4")


def save_picture(figure: Figure, path: Path, dpi: int) -> None:
    """Save a figure, cropped to its contents, in the format that the name says."""
    with _replacing(path) as partial:
        figure.savefig(partial, dpi=dpi, bbox_inches="tight")


def save_film(scene: Scene, path: Path, dpi: int, fps: int) -> None:
    """Save every frame of a scene as a GIF or an MP4."""
    figure = new_figure()
    writer: AbstractMovieWriter
    with matplotlib.rc_context(), _replacing(path) as partial:
        if path.suffix.lower() == ".gif":
            writer = PillowWriter(fps=fps)
        else:
            matplotlib.rcParams["animation.ffmpeg_path"] = _find_encoder()
            writer = FFMpegWriter(fps=fps, codec="h264", extra_args=["-crf", "18"])
        scene.draw(figure, scene.frames[0])  # the writer takes the film's size from this
        with writer.saving(figure, partial, dpi):
            for frame in tqdm(scene.frames, unit="frame", leave=False, disable=None):
                figure.clear()
                scene.draw(figure, frame)
                writer.grab_frame()


def _find_encoder() -> str:
    try:
        import imageio_ffmpeg

        return str(imageio_ffmpeg.get_ffmpeg_exe())
    except (ImportError, RuntimeError):
        if encoder := shutil.which("ffmpeg"):
            return encoder
    raise InputError(
        "an .mp4 film needs an encoder: run `pip install imageio-ffmpeg` (the `film` extra), "
        "or name the film .gif"
    )


@contextmanager
def _replacing(path: Path) -> Iterator[Path]:
    """Replace a file in one step, and explain any failure."""
    try:
        with disk.replacing(path) as partial:
            partial.touch()  # A film must not be drawn first, and then have nowhere to go.
            yield partial
    except OSError as error:
        cause = error.strerror or error
        raise RunError(f"cannot write {path}: {cause}; --output names another place") from error
    except subprocess.CalledProcessError as error:
        raise RunError(f"cannot write {path}: ffmpeg failed: {error.stderr}") from error
