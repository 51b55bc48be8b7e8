"""An invented junction of a main line and a single-track branch, where every move is reported."""

from app.examples.patterns import EXTRAS, At, Json, segments, train

_EXPRESS = {"category": "express", "weight": 3}
_REGIONAL = {"category": "regional", "weight": 2}
_BRANCH = {"category": "branch", "weight": 1}

_STATIONS: list[Json] = [
    {"id": "Oxmere", "km": 0},
    {
        "id": "Pellham",
        "km": 24,
        "tracks": [
            {"id": "1", "directions": ["down"]},
            {"id": "2", "directions": ["up"]},
            {"id": "3", "directions": ["down"], "through": False},
            {"id": "bay", "through": False},
        ],
    },
    {
        "id": "Quenwick",
        "km": 50,
        "tracks": [{"id": "1", "directions": ["down"]}, {"id": "2", "directions": ["up"]}],
    },
    {"id": "Thornsea", "km": 76},
    {"id": "Ravenholt"},
    {"id": "Selbridge", "tracks": [{"id": "1"}]},
]

_FAST = [
    At("Oxmere", None, 0),
    At("Pellham", 12, 12, "1"),
    At("Quenwick", 25, 25, "1"),
    At("Thornsea", 38, None),
]
_DOWN = [
    At("Oxmere", None, 0),
    At("Pellham", 17, 21, "3"),
    At("Quenwick", 38, 39, "1"),
    At("Thornsea", 55, None),
]
_UP = [
    At("Thornsea", None, 0),
    At("Quenwick", 16, 17, "2"),
    At("Pellham", 34, 36, "2"),
    At("Oxmere", 53, None),
]
_INWARD = [At("Ravenholt", None, 0), At("Selbridge", 12, 13, "1"), At("Pellham", 25, None, "bay")]
_OUTWARD = [At("Pellham", None, 0, "bay"), At("Selbridge", 12, 13, "1"), At("Ravenholt", 25, None)]

SCENARIO: Json = {
    "network": {
        "name": "Pellham junction (invented)",
        "timezone": "Europe/London",
        "rules": EXTRAS,
        "stations": _STATIONS,
        "segments": [
            *segments("Oxmere", "Pellham", "Quenwick", "Thornsea", tracks=2),
            *segments("Ravenholt", "Selbridge", "Pellham", tracks=1),
        ],
    },
    "timetable": {
        "date": "2026-03-10",
        "trains": [
            train("B31", "09:00", _INWARD, _BRANCH),
            train("B32", "09:40", _OUTWARD, _BRANCH),
            train("R21", "09:10", _DOWN, _REGIONAL),
            train("R22", "09:00", _UP, _REGIONAL),
            train("X11", "09:30", _FAST, _EXPRESS),
        ],
        "connections": [
            {"from_train": "B31", "to_train": "R21", "station": "Pellham", "min_s": 240},
            {"from_train": "R22", "to_train": "B32", "station": "Pellham", "min_s": 240},
            {"from_train": "B31", "to_train": "B32", "station": "Pellham", "min_s": 360},
        ],
    },
    "now": "09:29",
    "actuals_complete": True,
    "actuals": [
        {"train": "B31", "station": "Ravenholt", "departure": "09:13"},
        {"train": "B31", "station": "Selbridge", "arrival": "09:25:40", "departure": "09:27"},
        {"train": "R21", "station": "Oxmere", "departure": "09:10"},
        {"train": "R21", "station": "Pellham", "arrival": "09:27:10", "track": "3"},
        {"train": "R22", "station": "Thornsea", "departure": "09:00"},
        {"train": "R22", "station": "Quenwick", "arrival": "09:16:20", "departure": "09:17:30"},
    ],
}
