"""Writing pictures and films, each whole or not at all."""

import gc
import shutil
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.animation import FFMpegWriter
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import GifImagePlugin, Image
from tqdm import tqdm

from hpcweno.errors import InputError
from hpcweno.plots.destination import MARK, replacing
from hpcweno.plots.scenes import Scene
from hpcweno.plots.style import new_figure

PICTURE_SUFFIXES = (".png", ".pdf", ".svg", ".jpg", ".jpeg", ".eps", ".tif", ".tiff", ".webp")
FILM_SUFFIXES = (".gif", ".mp4")

# How Pillow is told to put our mark into each format.
_MARK_KEYS = {
    ".jpg": "comment",
    ".jpeg": "comment",
    ".tif": "software",
    ".tiff": "software",
    ".webp": "xmp",
}
_GIF_TRAILER = b";"


def save_picture(figure: Figure, path: Path, dpi: int) -> None:
    """Save a figure, cropped to its contents, in the format that the name says."""
    key = _MARK_KEYS.get(path.suffix.lower())
    marking: dict[str, Any] = {} if key is None else {"pil_kwargs": {key: MARK.encode()}}
    with replacing(path) as partial:
        figure.savefig(partial, dpi=dpi, bbox_inches="tight", **marking)


def save_film(scene: Scene, path: Path, dpi: int, fps: int) -> None:
    """Save every frame of a scene as a GIF or an MP4, holding one frame at a time."""
    with replacing(path) as partial:
        if path.suffix.lower() == ".gif":
            _write_gif(_drawn_frames(scene, new_figure()), partial, dpi, fps)
        else:
            _write_mp4(scene, partial, dpi, fps)


def _drawn_frames(scene: Scene, figure: Figure) -> Iterator[Figure]:
    for frame in tqdm(scene.frames, unit="frame", leave=False, disable=None):
        figure.clear()
        gc.collect()  # Matplotlib's objects form cycles, in which old frames' arrays would linger.
        scene.draw(figure, frame)
        yield figure


def _write_gif(figures: Iterable[Figure], path: Path, dpi: int, fps: int) -> None:
    """Append each frame as it comes: the writers of Matplotlib and Pillow collect them all."""
    with path.open("wb") as file:
        for number, figure in enumerate(figures):
            figure.set_dpi(dpi)
            pixels, size = FigureCanvasAgg(figure).print_to_buffer()  # type: ignore[no-untyped-call]
            image = Image.frombytes("RGBA", size, pixels).convert("RGB").quantize()
            if number == 0:
                header, _ = GifImagePlugin.getheader(image, info={"loop": 0, "comment": MARK})
                file.writelines(header)
            file.writelines(
                GifImagePlugin.getdata(image, duration=1000 / fps, include_color_table=True)
            )
        file.write(_GIF_TRAILER)


def _write_mp4(scene: Scene, path: Path, dpi: int, fps: int) -> None:
    with matplotlib.rc_context({"animation.ffmpeg_path": _find_encoder()}):
        writer = FFMpegWriter(fps, "h264", extra_args=["-crf", "18"], metadata={"comment": MARK})
        figure = new_figure()
        scene.draw(figure, scene.frames[0])  # The writer takes the film's size from this.
        with writer.saving(figure, path, dpi):
            for _ in _drawn_frames(scene, figure):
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
