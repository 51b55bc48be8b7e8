"""An invented coal railway: loaded trains run down to the port, and the longest fit only one loop."""

from app.examples.patterns import At, Json, segments, train

_FREIGHT = {"passenger": False, "may_run_early": True}
_COMBINED = {"category": "20,000 t", "weight": 2, "length_m": 2600, "start_extra_s": 300, "stop_extra_s": 240}
_UNIT = {"category": "10,000 t", "length_m": 1350, "start_extra_s": 180, "stop_extra_s": 120}
_EMPTY = {"category": "empty", "weight": 0.5, "length_m": 1350, "start_extra_s": 120, "stop_extra_s": 60}

_KM = {"Colliery": 0, "Darnley": 32, "Eskdale": 66, "Fellgate": 98, "Garth": 134, "Harbour": 164}
_LOOP_M = {"Darnley": 1500, "Eskdale": 2800, "Fellgate": 1500, "Garth": 1500}


def _station(name: str) -> Json:
    station: Json = {"id": name, "km": _KM[name]}
    if name in _LOOP_M:
        station["tracks"] = [
            {"id": "down", "directions": ["down"], "platform": False, "length_m": _LOOP_M[name]},
            {"id": "up", "directions": ["up"], "platform": False, "length_m": _LOOP_M[name]},
            {"id": "loop", "through": False, "platform": False, "length_m": _LOOP_M[name]},
        ]
    return station


def _train(name: str, start: str, kind: Json, speed_kmh: int, crew: tuple[str, str] | None = None) -> Json:
    """It runs through without a stop. A `crew` is its name and when it signed on, for a turn of 8 hours."""
    way = "up" if kind is _EMPTY else "down"
    first, *between, last = reversed(_KM) if way == "up" else _KM

    def minutes(station: str) -> int:
        return int(kind["start_extra_s"] // 60 + round(60 * abs(_KM[station] - _KM[first]) / speed_kmh))

    pattern = [
        At(first, None, 0),
        *(At(station, minutes(station), minutes(station), way) for station in between),
        At(last, minutes(last) + kind["stop_extra_s"] // 60, None),
    ]
    duties = [{"id": crew[0], "sign_on": crew[1], "station": last, "max_s": 8 * 3600}] if crew else []
    return train(name, start, pattern, _FREIGHT | kind | {"duties": duties})


SCENARIO: Json = {
    "network": {
        "name": "Colliery to Harbour coal line (invented)",
        "timezone": "Australia/Brisbane",
        "rules": {
            "departure_headway_s": 480,
            "arrival_headway_s": 480,
            "category_headways": [
                {"leader": "20,000 t", "departure_headway_s": 840, "arrival_headway_s": 720},
                {"follower": "20,000 t", "departure_headway_s": 600, "arrival_headway_s": 720},
            ],
            "track_clear_s": 240,
        },
        "stations": [_station(name) for name in _KM],
        "segments": segments(*_KM, tracks=2),
    },
    "timetable": {
        "date": "2026-03-10",
        "trains": [
            _train("C101", "13:00", _COMBINED, 60, ("C1", "11:30")),
            _train("U103", "13:35", _UNIT, 68, ("U1", "12:00")),
            _train("C105", "13:50", _COMBINED, 60, ("C2", "12:30")),
            _train("U107", "14:25", _UNIT, 68, ("U2", "13:00")),
            _train("C109", "14:40", _COMBINED, 60, ("C3", "13:15")),
            _train("U111", "15:15", _UNIT, 68, ("U3", "10:25")),
            _train("C113", "15:30", _COMBINED, 60, ("C4", "14:00")),
            _train("U115", "16:05", _UNIT, 68, ("U4", "14:30")),
            *(_train(f"E{102 + 2 * n}", f"{13 + n}:10", _EMPTY, 75) for n in range(4)),
        ],
    },
    "now": "12:55",
    "disruptions": [
        {
            "type": "blockage",
            "cause": "equipment",
            "from": "Eskdale",
            "to": "Fellgate",
            "direction": "down",
            "start": "14:00",
            "end": "16:05",
        }
    ],
    "options": {"objective": "travel_time"},
}
