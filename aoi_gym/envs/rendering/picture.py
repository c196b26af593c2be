"""Draws one frame."""

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageDraw, ImageFont

from aoi_gym.envs.rendering.moment import Moment

_SIZE = (640, 480)  # multiples of 16, as video codecs like them
_NODES = {"S": (90, 190), "R": (320, 85), "D": (550, 190)}
_RADIUS = 32
_INK, _UNUSED, _DELIVERED, _LOST, _AGE = "#222222", "#d5d5d5", "#009e73", "#d55e00", "#0072b2"


def draw(history: list[Moment], slots_shown: int) -> NDArray[np.uint8]:
    """The three nodes and their links above, the age staircase below."""
    image = Image.new("RGB", _SIZE, "white")
    pen = ImageDraw.Draw(image)
    _draw_nodes(pen, history[-1])
    _draw_staircase(pen, history, slots_shown)
    return np.array(image)


def draw_network(now: Moment, names: tuple[str, ...]) -> NDArray[np.uint8]:
    """A bar for each source's age at D. The sender's is coloured by whether D heard it."""
    image = Image.new("RGB", _SIZE, "white")
    pen = ImageDraw.Draw(image)
    left, right, top, bottom = 60, 610, 70, 425
    highest, width = max(8, *now.ages[2::3]), (right - left) / len(names)
    for source, (name, age) in enumerate(zip(names, now.ages[2::3], strict=True)):
        colour = _AGE if source != now.action // 2 else _DELIVERED if now.destination_received else _LOST
        x = left + source * width
        pen.rectangle((x + 0.1 * width, bottom - (bottom - top) * age / highest, x + 0.9 * width, bottom), colour)
        if width >= 18:
            _write(pen, (x + width / 2, bottom + 12), " ".join(name.split())[: int(width / 8)], size=13)
    pen.line([(left, top), (left, bottom), (right, bottom)], _INK)
    _write(pen, (320, 22), " ".join(now.network_caption(names).split()))
    _write(pen, (left - 8, top), str(highest), anchor="rm")
    _write(pen, (left - 8, bottom), "0", anchor="rm")
    _write(pen, ((left + right) / 2, bottom + 38), "each source's age at D")
    return np.array(image)


def _draw_nodes(pen: ImageDraw.ImageDraw, now: Moment) -> None:
    _write(pen, (320, 22), now.caption())
    for sender, receiver in ("SD", "SR", "RD"):
        got_through = now.links().get((sender, receiver))
        colour = {None: _UNUSED, True: _DELIVERED, False: _LOST}[got_through]
        start, end = np.array(_NODES[sender]), np.array(_NODES[receiver])
        along = (end - start) / np.linalg.norm(end - start)
        across, tip = np.array([-along[1], along[0]]), end - along * _RADIUS
        base = tip - along * 16
        pen.line([tuple(start), tuple(base)], colour, 2 if got_through is None else 5)
        pen.polygon([tuple(tip), tuple(base + across * 9), tuple(base - across * 9)], colour)
        if got_through is False:
            x, y = (start + end) / 2
            for slope in (-11, 11):
                pen.line([(x - 11, y - slope), (x + 11, y + slope)], _LOST, 5)
    for (name, (x, y)), age in zip(_NODES.items(), now.ages, strict=True):
        pen.ellipse((x - _RADIUS, y - _RADIUS, x + _RADIUS, y + _RADIUS), "white", _INK, 2)
        _write(pen, (x, y), name, size=26)
        _write(pen, (x, y + _RADIUS + 14), f"age {age}")


def _draw_staircase(pen: ImageDraw.ImageDraw, history: list[Moment], slots_shown: int) -> None:
    left, right, top, bottom = 60, 610, 285, 445
    highest = max(8, *(moment.ages[2] for moment in history))
    width = (right - left) / slots_shown
    corners = []
    for slot, moment in enumerate(history):
        y = bottom - (bottom - top) * moment.ages[2] / highest
        corners += [(left + slot * width, y), (left + (slot + 1) * width, y)]
    pen.line([(left, top), (left, bottom), (right, bottom)], _INK)
    pen.line(corners, _AGE, 3)
    _write(pen, (left - 8, top), str(highest), anchor="rm")
    _write(pen, (left - 8, bottom), "0", anchor="rm")
    _write(pen, ((left + right) / 2, bottom + 18), f"age at D over the last {slots_shown} slots")


def _write(pen: ImageDraw.ImageDraw, at: tuple[float, float], text: str, size: int = 16, anchor: str = "mm") -> None:
    pen.text(at, text, _INK, _font(size), anchor)


@cache
def _font(size: int) -> Any:
    return ImageFont.load_default(size)
