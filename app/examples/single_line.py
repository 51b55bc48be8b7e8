"""An invented single line, worked by absolute block, with passing loops."""

from app.examples.patterns import EXTRAS, At, Json, segments, train

_PASSENGER = {"category": "regional", "weight": 2, "length_m": 70}
_TIMBER = {"category": "freight", "weight": 0.5, "passenger": False, "may_run_early": True, "length_m": 380}

_LOOP = [{"id": "1", "length_m": 420}, {"id": "2", "through": False, "length_m": 420}]
_SIDING = {"id": "3", "through": False, "platform": False, "length_m": 450}
_STATIONS: list[Json] = [
    {"id": "Glenarrow", "km": 0},
    {"id": "Hallowford", "km": 15, "tracks": _LOOP},
    {"id": "Inchbrae", "km": 31, "tracks": [*_LOOP, _SIDING]},
    {"id": "Kilnmoss", "km": 46, "tracks": _LOOP},
    {"id": "Lochvarrie", "km": 61},
]

_DOWN = [
    At("Glenarrow", None, 0),
    At("Hallowford", 12, 13, "1"),
    At("Inchbrae", 26, 30, "1"),
    At("Kilnmoss", 42, 43, "1"),
    At("Lochvarrie", 55, None),
]
_UP = [
    At("Lochvarrie", None, 0),
    At("Kilnmoss", 12, 13, "2"),
    At("Inchbrae", 25, 27, "2"),
    At("Hallowford", 40, 41, "2"),
    At("Glenarrow", 53, None),
]
_GOODS = [
    At("Glenarrow", None, 0),
    At("Hallowford", 17, 24, "1"),
    At("Inchbrae", 42, 84, "3"),
    At("Kilnmoss", 101, 116, "1"),
    At("Lochvarrie", 133, None),
]

SCENARIO: Json = {
    "network": {
        "name": "Glenarrow to Lochvarrie single line (invented)",
        "timezone": "Europe/London",
        "rules": {"following_s": 60, "crossing_s": 60, "opposing_arrival_s": 120, **EXTRAS},
        "stations": _STATIONS,
        "segments": segments(*(station["id"] for station in _STATIONS), tracks=1),
    },
    "timetable": {
        "date": "2026-03-10",
        "trains": [
            *(train(f"R{11 + 2 * n}", f"{9 + n}:00", _DOWN, _PASSENGER) for n in range(4)),
            *(train(f"R{12 + 2 * n}", f"{9 + n}:03", _UP, _PASSENGER) for n in range(4)),
            train("T71", "9:20", _GOODS, _TIMBER),
        ],
    },
    "now": "08:55",
    "disruptions": [
        {
            "type": "delay",
            "cause": "equipment",
            "train": "R12",
            "station": "Lochvarrie",
            "event": "departure",
            "seconds": 1500,
        }
    ],
}
