"""How a scenario remembers a GTFS feed's own name for each call, so that an export can speak to that feed.

It is the call's planned track, which binds nothing at a station that lists no tracks.
"""

import re

from app.formats.timetables.draft import FeedStop

_TRACK = re.compile(r"gtfs:([0-9]{1,10}):(.+)")


def as_track(stop: FeedStop) -> str:
    return f"gtfs:{stop.sequence}:{stop.stop_id}"


def from_track(track: str | None) -> FeedStop | None:
    found = _TRACK.fullmatch(track or "")
    return FeedStop(int(found[1]), found[2]) if found and int(found[1]) < 2**32 else None
