"""The real timetables, and what each needs to be told."""

from typing import Any, NamedTuple

from app.formats.timetables.choices import read_choices
from app.formats.timetables.importer import Imported, import_timetable
from app.formats.timetables.sources import Source
from benchmarks.data import Bench

FOLDER = "data/timetables"
DELAY_S = 900


class Case(NamedTuple):
    files: tuple[str, ...]
    flags: dict[str, Any]
    stations: str | None = None
    realtime: str | None = None

    def imported(self, bench: Bench) -> Imported:
        def source(name: str) -> Source:
            return Source.of(name, bench.path(f"{FOLDER}/{name}").read_bytes())

        companions = (source(name) if name else None for name in (self.stations, self.realtime))
        return import_timetable(
            [source(name) for name in self.files], read_choices(**self.flags), *companions
        )

    def arguments(self, bench: Bench) -> list[str]:
        """Of `railmend import`."""
        paths = {"stations": self.stations, "realtime": self.realtime}
        flags = self.flags | {flag: bench.path(f"{FOLDER}/{name}") for flag, name in paths.items() if name}
        return [str(bench.path(f"{FOLDER}/{name}")) for name in self.files] + [
            f"--{flag.replace('_', '-')}={value[0] if isinstance(value, list) else value}"
            for flag, value in flags.items()
        ]


_CHINA = {"timezone": "Asia/Shanghai"}
_SINGLE = {"date": "2019-01-25", "single_track": ["all"]}
CASES = {
    "beijing-shanghai": Case(
        ("beijing-shanghai-hsr/1111.csv", "beijing-shanghai-hsr/2222.csv"),
        _CHINA,
        "beijing-shanghai-hsr/stations-derived.csv",
    ),
    "beijing-guangzhou": Case(
        ("beijing-guangzhou-hsr/Inputdata.xlsx",),
        _CHINA | {"date": "2020-06-01"},
        "beijing-guangzhou-hsr/stations-derived.csv",
    ),
    "xian-chengdu": Case(("pyetrc/xian-chengdu-hsr-20190105.json",), {"date": "2019-01-05"}),
    "xuzhou-shanghai": Case(("pyetrc/xuzhou-shanghai-mixed-20190105.json.gz",), {"date": "2019-01-05"}),
    "dacheng-pyetrc": Case(("pyetrc/dacheng-single-track-20190125.json",), _SINGLE),
    "dacheng-qetrc": Case(("pyetrc/dacheng-single-track-qetrc.pyetgr",), _SINGLE),
    "caltrain": Case(("caltrain-2023/ct.zip",), {"date": "2023-11-07"}),
    "caltrain-realtime": Case(("caltrain-2023/ct.zip",), {}, realtime="caltrain-2023/ct-trip-updates.pb"),
    "12306": Case(("12306/train_list20250211.json",), {"date": "2025-02-11"}),
}


def with_a_delay(scenario: dict[str, Any]) -> dict[str, Any]:
    """The middle train of the list leaves its first station late. A realtime message has its own delays."""
    if "now" in scenario:
        return scenario
    trains = scenario["timetable"]["trains"]
    train = trains[len(trains) // 2]
    delay = {"type": "delay", "train": train["id"], "station": train["calls"][0]["station"]}
    delay |= {"event": "departure", "seconds": DELAY_S}
    return scenario | {"disruptions": [*scenario.get("disruptions", ()), delay]}
