"""The small shapes on a train's line that tell its group without colour. The console has the same."""

import math
from collections.abc import Iterator
from xml.etree.ElementTree import Element

from app.formats.graph.lines import Stroke
from app.formats.svg import add

# An outline, and whether it is solid. The commonest group has none, and a square is a report.
SHAPES = {
    1: ("M-3.2 0a3.2 3.2 0 1 0 6.4 0a3.2 3.2 0 1 0-6.4 0Z", False),
    2: ("M0-4.4L4 2.8H-4Z", True),
    3: ("M0-5L3.6 0L0 5L-3.6 0Z", False),
    4: ("M-4.5 0H4.5M0-4.5V4.5M-3.2-3.2L3.2 3.2M3.2-3.2L-3.2 3.2", False),
    5: ("M0 4.8L4.4-3H-4.4Z", False),
}
GAP = 130  # pixels along a line, at least
SHARE = 0.17  # of a run: clear of the station, and of the number in its middle
LEAST_STAND = 40  # pixels; on a shorter one, a badge would hide the stand


def needs_badges(groups: list[str]) -> bool:
    """Where they are directions, a line's slope already tells them apart."""
    return groups != ["down", "up"]


def define_badges(defs: Element) -> None:
    for group, (shape, solid) in SHAPES.items():
        fill = "currentColor" if solid else "white"
        add(defs, "path", id=f"badge-{group}", d=shape, fill=fill, stroke="currentColor", stroke_width=1.3)


def add_badge(parent: Element, group: int, colour: str, x: float, y: float) -> None:
    if group in SHAPES:
        add(parent, "use", href=f"#badge-{group}", x=round(x, 1), y=round(y, 1), color=colour)


def badge_places(strokes: list[Stroke], left: float, right: float) -> Iterator[tuple[float, float]]:
    """On those parts of the strokes that are between the sheet's edges."""
    last = -math.inf, 0.0
    for x0, y0, x1, y1, *_ in strokes:
        start, end = max(x0, left), min(x1, right)
        if y0 == y1 and end - start < LEAST_STAND:
            continue
        x = start + SHARE * (end - start)
        place = x, y0 + (y1 - y0) * ((x - x0) / (x1 - x0) if x1 > x0 else SHARE)
        if math.dist(place, last) >= GAP:
            yield (last := place)
