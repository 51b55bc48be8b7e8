"""An invented double-track line of any size. More trains make its day longer, not denser."""

from itertools import pairwise
from typing import Any

from benchmarks.incidents import clock

_FIRST_S, _APART_S, _RUN_S, _DWELL_S = 6 * 3600, 600, 360, 120
_STOP_EVERY = 3


def blocked_line(num_trains: int, num_stations: int) -> Any:
    """Whatever the size, the same down trains meet the same blockage of 40 minutes."""
    names = [f"S{number}" for number in range(num_stations)]
    tracks = [
        {"id": f"{way} {use}", "directions": [way], "through": use == "main"}
        for way in ("down", "up")
        for use in ("main", "loop")
    ]
    start = _FIRST_S + 3600
    return {
        "network": {
            "timezone": "UTC",
            "stations": [{"id": name, "km": 15 * n, "tracks": tracks} for n, name in enumerate(names)],
            "segments": [{"from": start, "to": end} for start, end in pairwise(names)],
        },
        "timetable": {
            "date": "2025-01-06",
            "trains": [_train(number, names) for number in range(num_trains)],
        },
        "now": clock(start - 300),
        "disruptions": [
            {"type": "blockage", "from": "S4", "to": "S5", "direction": "down"}
            | {"start": clock(start), "end": clock(start + 2400)}
        ],
        "options": {"time_limit_s": 600},
    }


def _train(number: int, names: list[str]) -> Any:
    """Trains stop at every third station, in turn, so that none catches up with another."""
    way, turn = "up" if number % 2 else "down", number // 2
    time, calls = _FIRST_S + turn * _APART_S, []
    for place, name in enumerate(names if way == "down" else names[::-1]):
        stops = (place + turn) % _STOP_EVERY == 0
        call: dict[str, Any] = {"station": name, "track": f"{way} {'loop' if stops else 'main'}"}
        if place > 0:
            call |= {"arrival": clock(time), "min_run_s": _RUN_S - 30}
            time += _DWELL_S * stops
        if place < len(names) - 1:
            call["departure"] = clock(time)
        calls.append(call)
        time += _RUN_S
    return {"id": f"T{number}", "weight": 1 + turn % 4, "calls": calls}
