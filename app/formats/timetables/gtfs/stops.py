"""A feed's stops, gathered into stations, and the distances between them."""

import math
from statistics import median

from app.formats.timetables.cells import number_in, plain
from app.formats.timetables.draft import Hop
from app.formats.timetables.gtfs.feed import Feed
from app.formats.timetables.report import BadValue

_EARTH_KM = 6371.0
_UNITS_KM = (1.0, 0.001, 1.609344, 0.0003048)  # GTFS does not say what `shape_dist_traveled` is in


def number_or_none(text: str) -> float | None:
    """For what only improves an estimate, so that a slip there costs no train."""
    try:
        return number_in(text) if text else None
    except BadValue:
        return None


class Stops:
    def __init__(self, feed: Feed) -> None:
        self.names: dict[str, str] = {}
        self._parents: dict[str, str] = {}
        self._points: dict[str, tuple[float, float]] = {}
        for _, row in feed.rows("stops", "stop_id", "stop_name parent_station stop_lat stop_lon"):
            stop, name, parent, *position = row
            self.names[stop], self._parents[stop] = plain(name)[:500], parent
            latitude, longitude = map(number_or_none, position)
            if latitude is not None and longitude is not None and (latitude or longitude):
                self._points[stop] = math.radians(latitude), math.radians(longitude)

    def station(self, stop: str) -> str | None:
        """None for an unknown stop. A boarding area's parent is a platform, and a platform's a station."""
        if not stop or stop not in self._parents:
            return None
        for _ in range(2):
            stop = parent if (parent := self._parents[stop]) and parent in self._parents else stop
        return stop

    def lengths_km(self, travelled: dict[Hop, float | None]) -> dict[Hop, float]:
        """Along the track where the feed measures that, and else as the crow flies."""
        straight = {hop: km for hop in travelled if (km := self._straight_km(*hop))}
        ratios = [km / along for hop, km in straight.items() if (along := travelled[hop])]
        if not ratios:
            return straight
        # Track is a little longer than a straight line, and never shorter.
        unit = min(_UNITS_KM, key=lambda unit: abs(math.log(unit / (1.1 * median(ratios)))))
        return straight | {hop: along * unit for hop, along in travelled.items() if along}

    def _straight_km(self, a: str, b: str) -> float | None:
        if a not in self._points or b not in self._points:
            return None
        (lat_a, lon_a), (lat_b, lon_b) = self._points[a], self._points[b]
        half = math.sin((lat_b - lat_a) / 2) ** 2
        half += math.cos(lat_a) * math.cos(lat_b) * math.sin((lon_b - lon_a) / 2) ** 2
        return 2 * _EARTH_KM * math.asin(math.sqrt(min(1, max(0, half))))
