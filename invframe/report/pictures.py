"""Images and figures as text for the page, within a budget of bytes."""

from __future__ import annotations

import base64
import io
import mmap
import sys
import threading
import warnings
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from itertools import takewhile
from multiprocessing import current_process, get_context
from typing import TYPE_CHECKING, Any

import numpy as np

from invframe._support.arrays import Array
from invframe.report.colours import BLANK, Scale

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from PIL.Image import Image

#: What draws one picture, and returns its data URL.
Drawing = Callable[[], str]

# An image that is too large is tried at these qualities, and then shrinks by this factor.
_QUALITIES = (85, 60)
_SHRINKING = 0.75
_SMALLEST_SIDE = 16
_FIGURE_COLOURS = 128


class Budget:
    """A budget of `size` bytes for a number of `images`. What one leaves goes to the others."""

    def __init__(self, size: int, images: int) -> None:
        self.size = size
        self.images = images

    def address(self, values: Array, scale: Scale) -> str:
        """The data URL of an image of `values`, shape ``(across, down)``."""
        from PIL import Image

        image = Image.fromarray(np.ascontiguousarray(scale.levels(values.T)))
        image.putpalette([*scale.colours.ravel().tolist(), *BLANK])
        kind, content = _fitted(image, self.size // max(self.images, 1), scale.is_discrete)
        self.size -= len(content)
        self.images -= 1
        return _address(kind, content)


def figure_address(draw: Callable[[], Figure], allowance: int) -> str:
    """The data URL of a figure, in at most about `allowance` bytes."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from PIL import Image

    surface = FigureCanvasAgg(draw())
    with warnings.catch_warnings():  # a name in another script is still whole in the page's text
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        surface.draw()
    pixels = Image.fromarray(np.asarray(surface.buffer_rgba())).convert("RGB")
    content = _encoded(pixels, "PNG", compress_level=1)
    if len(content) <= allowance:
        return _address("png", content)
    few_colours = pixels.quantize(_FIGURE_COLOURS, Image.Quantize.FASTOCTREE)
    kind, content = _fitted(few_colours, allowance, is_discrete=False)
    return _address(kind, content)


def _fitted(image: Image, allowance: int, is_discrete: bool) -> tuple[str, bytes]:
    """An image's format and bytes within the `allowance`, lossless if that fits.

    Discrete colours are never blended, since blends would be other classes.
    """
    from PIL.Image import Resampling

    lossy_qualities = () if is_discrete else _QUALITIES
    while True:
        tried = []
        if image.mode == "P":  # it has a palette
            tried.append(("png", _encoded(image, "PNG", compress_level=3)))
        for quality in lossy_qualities:
            if any(len(content) <= allowance for _, content in tried):
                break
            image = image.convert("RGB")
            tried.append(("webp", _encoded(image, "WEBP", quality=quality, method=2)))
        kind, content = min(tried, key=lambda encoding: len(encoding[1]))
        if len(content) <= allowance or max(image.size) <= _SMALLEST_SIDE:
            return kind, content
        width, height = (max(round(side * _SHRINKING), 1) for side in image.size)
        method = Resampling.NEAREST if is_discrete else Resampling.LANCZOS
        image = image.resize((width, height), method)


def _encoded(image: Image, kind: str, **options: Any) -> bytes:
    buffer = io.BytesIO()
    image.save(buffer, kind, **options)
    return buffer.getvalue()


def _address(kind: str, content: bytes) -> str:
    return f"data:image/{kind};base64,{base64.b64encode(content).decode()}"


def drawn(
    drawings: Mapping[str, Drawing], meanwhile: Callable[[], Any]
) -> tuple[dict[str, str], Any]:
    """Draw all pictures, and return their data URLs with the value of `meanwhile`.

    Matplotlib holds the interpreter's lock, and drawing is most of a small run. So where it is
    safe, a forked process draws from the start of the list, and this one from its end.
    """
    import matplotlib.figure  # noqa: F401 (imported once, before the fork)

    if sys.platform != "linux" or threading.active_count() > 1 or current_process().daemon:
        return {name: draw() for name, draw in drawings.items()}, meanwhile()
    context = get_context("fork")
    receiver, sender = context.Pipe(duplex=False)
    names = list(drawings)
    # The flags need no lock: at worst both processes draw the picture at which they meet.
    is_taken = mmap.mmap(-1, len(names))

    def draw_until_they_meet(places: Iterable[int]) -> dict[str, str]:
        pictures = {}
        for place in takewhile(lambda place: not is_taken[place], places):
            is_taken[place] = True
            pictures[names[place]] = drawings[names[place]]()
        return pictures

    def help_out() -> None:
        receiver.close()  # so that it ends if the parent dies
        with suppress(BaseException):  # the parent draws what is missing, and reports any fault
            sender.send(draw_until_they_meet(range(len(names))))

    helper = context.Process(target=help_out, daemon=True)
    with warnings.catch_warnings():  # BLAS's idle threads are safe to fork
        warnings.filterwarnings("ignore", ".*fork", DeprecationWarning)
        helper.start()
    sender.close()
    with receiver, is_taken:
        value = meanwhile()
        pictures = draw_until_they_meet(reversed(range(len(names))))
        with suppress(EOFError):
            pictures |= receiver.recv()
    helper.join()
    for name in names:
        if name not in pictures:
            pictures[name] = drawings[name]()
    return pictures, value
