"""Draws one frame. Positions are in pixels, from the top left."""

from collections.abc import Mapping, Sequence
from functools import cache

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageDraw, ImageFont

Pixels = NDArray[np.uint8]
Links = Mapping[tuple[str, str], bool]
"""The links in use, as (sender, receiver), and whether each brought its receiver something fresher."""

_SIZE = (640, 480)  # multiples of 16, as video codecs like them
_CAPTION = (320, 22)
_NODES = {"S": (90, 190), "R": (320, 85), "D": (550, 190)}
_RADIUS = 32
_LEFT = 60  # of a chart
_RIGHT = 610
_LOWEST_TOP = 8  # of a chart's age axis
_NARROWEST_NAMED_BAR = 18
_LINE_HEIGHT = 22

_INK = "#222222"
_UNUSED = "#d5d5d5"
_DELIVERED = "#009e73"
_LOST = "#d55e00"
_AGE = "#0072b2"


def of_relay(caption: str, ages: Sequence[int], links: Links, ages_at_d: Sequence[int], slots_shown: int) -> Pixels:
    """The three nodes and their links above, the age staircase below."""
    image, pen = _blank()
    _write(pen, _CAPTION, caption)
    for link in (("S", "D"), ("S", "R"), ("R", "D")):
        _draw_link(pen, link, links.get(link))
    for (name, (x, y)), age in zip(_NODES.items(), ages, strict=True):
        pen.ellipse((x - _RADIUS, y - _RADIUS, x + _RADIUS, y + _RADIUS), "white", _INK, 2)
        _write(pen, (x, y), name, size=26)
        _write(pen, (x, y + _RADIUS + 14), f"age {age}")
    _draw_staircase(pen, ages_at_d, slots_shown)
    return np.array(image)


def of_network(caption: str, names: Sequence[str], ages_at_d: Sequence[int], delivered: Mapping[int, bool]) -> Pixels:
    """A bar for each source's age at D. A sender's is coloured by whether D heard it."""
    image, pen = _blank()
    top = 70
    bottom = 425
    highest = max(_LOWEST_TOP, *ages_at_d)
    width = (_RIGHT - _LEFT) / len(names)
    for source, (name, age) in enumerate(zip(names, ages_at_d, strict=True)):
        colour = {None: _AGE, True: _DELIVERED, False: _LOST}[delivered.get(source)]
        x = _LEFT + source * width
        pen.rectangle((x + 0.1 * width, bottom - (bottom - top) * age / highest, x + 0.9 * width, bottom), colour)
        if width >= _NARROWEST_NAMED_BAR:
            _write(pen, (x + width / 2, bottom + 12), _one_line(name)[: int(width / 8)], size=13)
    _draw_axes(pen, top, bottom, highest)
    _write(pen, _CAPTION, _one_line(caption))
    _write(pen, ((_LEFT + _RIGHT) / 2, bottom + 38), "each source's age at D")
    return np.array(image)


def of_text(lines: Sequence[str]) -> Pixels:
    """As many of the lines as fit."""
    image, pen = _blank()
    for number, line in enumerate(lines[: _SIZE[1] // _LINE_HEIGHT - 1], start=1):
        _write(pen, (_LINE_HEIGHT, number * _LINE_HEIGHT), line, anchor="lm")
    return np.array(image)


def _blank() -> tuple[Image.Image, ImageDraw.ImageDraw]:
    image = Image.new("RGB", _SIZE, "white")
    return image, ImageDraw.Draw(image)


def _draw_link(pen: ImageDraw.ImageDraw, link: tuple[str, str], delivered: bool | None) -> None:
    """An arrow, crossed out if the link was used in vain. `delivered` is None if it was not used."""
    colour = {None: _UNUSED, True: _DELIVERED, False: _LOST}[delivered]
    start, end = (np.array(_NODES[node]) for node in link)
    along = (end - start) / np.linalg.norm(end - start)
    across = np.array([-along[1], along[0]])
    tip = end - along * _RADIUS
    base = tip - along * 16
    pen.line([tuple(start), tuple(base)], colour, 2 if delivered is None else 5)
    pen.polygon([tuple(tip), tuple(base + across * 9), tuple(base - across * 9)], colour)
    if delivered is False:
        x, y = (start + end) / 2
        for slope in (-11, 11):
            pen.line([(x - 11, y - slope), (x + 11, y + slope)], _LOST, 5)


def _draw_staircase(pen: ImageDraw.ImageDraw, ages: Sequence[int], slots_shown: int) -> None:
    top = 285
    bottom = 445
    highest = max(_LOWEST_TOP, *ages)
    width = (_RIGHT - _LEFT) / slots_shown
    corners = []
    for slot, age in enumerate(ages):
        y = bottom - (bottom - top) * age / highest
        corners.append((_LEFT + slot * width, y))
        corners.append((_LEFT + (slot + 1) * width, y))
    _draw_axes(pen, top, bottom, highest)
    pen.line(corners, _AGE, 3)
    _write(pen, ((_LEFT + _RIGHT) / 2, bottom + 18), f"age at D over the last {slots_shown} slots")


def _draw_axes(pen: ImageDraw.ImageDraw, top: int, bottom: int, highest: int) -> None:
    pen.line([(_LEFT, top), (_LEFT, bottom), (_RIGHT, bottom)], _INK)
    _write(pen, (_LEFT - 8, top), str(highest), anchor="rm")
    _write(pen, (_LEFT - 8, bottom), "0", anchor="rm")


def _one_line(text: str) -> str:
    return " ".join(text.split())


def _write(pen: ImageDraw.ImageDraw, at: tuple[float, float], text: str, size: int = 16, anchor: str = "mm") -> None:
    pen.text(at, text, _INK, _font(size), anchor)


@cache
def _font(size: int) -> ImageFont.FreeTypeFont | ImageFont.ImageFont:
    return ImageFont.load_default(size)
