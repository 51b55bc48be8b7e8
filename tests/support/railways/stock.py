"""Random small railways with rolling stock, the same for the same seed. Units shuttle along one line."""

import random
from itertools import pairwise

from solvers.railway.amendments import amend
from solvers.railway.checker import is_valid
from solvers.railway.reading import parse_scenario, read_situation
from solvers.railway.reading.plans import PlanWriter
from tests.support.build import DATE, clock, connection, railway, reported, tracks, train

DISRUPTIONS = ("blockage", "one_line", "delay", "long_dwell", "cancellation", "track_closure")
MEASURES = ("cancel", "short_turn", "swap_stock", "skip_stop", "wrong_line")
START_S = 8 * 3600


def random_railway(
    seed, *, num_units=None, num_trips=None, four_tracks=None, disruptions=None, measures=MEASURES
):
    """A scenario document whose timetable is free of conflicts, and whose disruptions all lie after `now`.

    `disruptions` lists kinds from `DISRUPTIONS`; by default there are one or two. With `measures=None` there
    is no `options.recovery`. The measures do not affect the rest, so a seed can be solved with several sets.
    The outside checker can judge all but four tracks and a cancellation.
    """
    rng = random.Random(seed)
    network = _network(rng, rng.random() < 0.25 if four_tracks is None else four_tracks)
    scenario = {"network": network, "timetable": {"date": DATE, "trains": [], "turnarounds": []}}
    for unit in range(num_units or rng.randint(2, 3)):
        _add_unit(rng, scenario, unit, num_trips or rng.randint(2, 3))
    for station in network["stations"]:
        if "turn_s" in station and rng.random() < 0.2:
            station["spares"] = {"emu": 1}
    start = START_S + 60 * rng.randint(0, 25)
    kinds = (
        rng.choices(DISRUPTIONS, (4, 4, 3, 2, 1, 1), k=rng.randint(1, 2))
        if disruptions is None
        else disruptions
    )
    scenario["disruptions"] = [_disruption(rng, scenario, kind, start) for kind in kinds]
    if rng.random() < 0.7:
        scenario["now"] = clock(start - 60 * rng.randint(1, 10))
    costs = {"cancelled_s": rng.choice([600, 1200, 1800]), "change_s": rng.choice([0, 120, 300])}
    scenario["options"] = {} if measures is None else {"recovery": {"measures": list(measures), **costs}}
    return scenario


def _network(rng, four_tracks):
    names = "ABCDEF"[: rng.randint(4, 6)]
    stations = []
    for name in names:
        is_end = name in (names[0], names[-1])
        station = {"id": name, "crossovers": is_end or rng.random() < 0.6}
        if is_end or rng.random() < 0.6:
            station |= {"turn_s": rng.choice([120, 240, 300]), "sidings": rng.random() < 0.4}
        if is_end:
            station["tracks"] = [{"id": str(n + 1)} for n in range(rng.randint(2, 3))]
        elif not station["crossovers"] or rng.random() < 0.75:
            station["tracks"] = [{"id": "1", "directions": ["down"]}, {"id": "2", "directions": ["up"]}]
            station["tracks"] += [{"id": "3", "through": False}] * (rng.random() < 0.4)
        stations.append(station)
    segments = [{"from": a, "to": b, "length_km": rng.choice([3, 4, 6])} for a, b in pairwise(names)]
    for segment in segments:
        terms = {"extra_s": rng.choice([0, 60]), "one_at_a_time": rng.random() < 0.6}
        segment |= {"tracks": 4} if four_tracks else {"wrong_line": terms}
    rules = {"departure_headway_s": 120, "arrival_headway_s": 120, "track_clear_s": 60, "min_dwell_s": 30}
    rules |= rng.choice([{}, {"start_extra_s": 30, "stop_extra_s": 30}])
    return {"timezone": "UTC", "rules": rules, "stations": stations, "segments": segments}


def _add_unit(rng, scenario, unit, num_trips):
    """Adds one unit's day, at the first of its possible times that conflicts with no other."""
    timetable, state = scenario["timetable"], rng.getstate()
    trains, turnarounds = timetable["trains"], timetable["turnarounds"]
    for time in range(START_S + 180 * unit, START_S + 86_400, 180):
        rng.setstate(state)
        new, links = _day(rng, scenario["network"], unit, num_trips, time)
        timetable |= {"trains": trains + new, "turnarounds": turnarounds + links}
        situation = read_situation(parse_scenario(scenario))
        if is_valid(situation, situation.worked_to):
            return
    raise AssertionError("the unit's day conflicts with itself")


def _day(rng, network, unit, num_trips, time):
    fleet = "emu" if unit == 0 or rng.random() < 0.85 else rng.choice([None, "dmu"])
    trains, links = [], []
    for trip in range(num_trips):
        is_up = (unit + trip) % 2 == 1
        calls, time = _calls(rng, network, is_up, time, unit)
        name = f"{'DU'[is_up]}{unit + 1}{trip + 1}"
        if trains:
            link = {"from_train": trains[-1]["id"], "to_train": name, "min_s": rng.choice([120, 240])}
            links.append(link | {"via_sidings": rng.random() < 0.15})
        trains.append({"id": name, "fleet": fleet, "weight": rng.choice([1, 1, 2]), "calls": calls})
        time += rng.choice([240, 360, 600])
    return trains, links


def _calls(rng, network, is_up, time, unit):
    stations, segments = (network[part][:: -1 if is_up else 1] for part in ("stations", "segments"))
    line = rng.choice(["main", "relief"]) if segments[0].get("tracks") == 4 else None
    calls = []
    for number, station in enumerate(stations):
        call, is_end = {"station": station["id"]}, number in (0, len(segments))
        if number:
            run_s = 60 * segments[number - 1]["length_km"]
            time += run_s
            call |= {"arrival": clock(time), "min_run_s": run_s - 60} | ({"line": line} if line else {})
        if number < len(segments):
            time += 60 * (number > 0 and rng.random() < 0.7)
            call["departure"] = clock(time)
        if tracks := station.get("tracks"):
            call["track"] = tracks[unit % len(tracks) if is_end else is_up]["id"]
        calls.append(call)
    return calls, time


def _disruption(rng, scenario, kind, start):
    network, trains = scenario["network"], scenario["timetable"]["trains"]
    period = {"start": clock(start), "end": clock(start + 60 * rng.choice([15, 30, 60]))}
    train = rng.choice([t for t in trains if t["calls"][0]["departure"] >= clock(start)] or trains)
    if kind == "cancellation":
        return {"type": kind, "train": train["id"]}
    if kind == "delay":
        calls = [call for call in train["calls"][:-1] if call["departure"] >= clock(start)]
        where = {"train": train["id"], "station": rng.choice(calls or train["calls"][-2:-1])["station"]}
        return {"type": kind, **where, "event": "departure", "seconds": 60 * rng.choice([5, 15, 40])}
    if kind == "long_dwell":
        station = rng.choice(network["stations"][1:-1])["id"]
        return {"type": kind, "station": station, "min_dwell_s": rng.choice([240, 600]), **period}
    if kind == "track_closure":
        station = rng.choice([station for station in network["stations"] if "tracks" in station])
        return {
            "type": kind,
            "station": station["id"],
            "track": rng.choice(station["tracks"])["id"],
            **period,
        }
    segment = rng.choice(network["segments"])
    blockage = {"type": "blockage", "from": segment["from"], "to": segment["to"], **period}
    if kind == "one_line":
        blockage["direction"] = rng.choice(["down", "up"])
        if segment.get("tracks") == 4:
            blockage["line"] = rng.choice(["main", "relief"])
    return blockage


def random_decision(rng, scenario):
    """A lock that changes the service. It names real calls, but the railway may not allow it."""
    trains = scenario["timetable"]["trains"]
    train, other = rng.sample(trains, 2)
    stations = [call["station"] for call in train["calls"]]
    start, end = (stations[n] for n in sorted(rng.sample(range(len(stations)), 2)))
    at = {"train": train["id"], "station": rng.choice(stations[1:-1])}
    runs = {"train": train["id"], "from": rng.choice([None, start]), "to": rng.choice([None, end])}
    unit = {"from_train": rng.choice([None, train["id"], train["id"]]), "to_train": other["id"]}
    return rng.choice(
        [
            {"type": "cancel", **runs},
            {"type": "cancel", **runs, "reported": True},
            {"type": "run", **runs},
            {"type": "line", **runs, "line": rng.choice(["main", "relief", "wrong"])},
            {"type": "short_turn", **at},
            {"type": "short_turn", **at, "forms": other["id"]},
            {"type": "skip_stop", **at},
            {"type": "add_stop", **at},
            {"type": "turnaround", **unit},
            {"type": "turnaround", **unit, "station": start},
        ]
    )


def shuttle(*locks, at=None, **fields):
    """Two units on the line A to E, where B and D turn trains too. One works 1, 2, 3; the other 4, 5, 6."""
    down = "A {0}:00, B {0}:05-{0}:06, C {0}:10-{0}:11, D {0}:15-{0}:16, E {0}:20"
    up = "E {0}:00, D {0}:05-{0}:06, C {0}:10-{0}:11, B {0}:15-{0}:16, A {0}:20"
    paths = zip("123456", (down, up, down, up, down, up), (8, 9, 10, 8, 9, 10), strict=True)
    stations = {name: {"turn_s": 180, "crossovers": True} for name in "ABDE"}
    stations["C"] = {"tracks": tracks(1, directions=["down"]) + tracks(2, directions=["up"])}
    scenario = railway(
        *(train(name, path.format(hour), fleet="emu") for name, path, hour in paths),
        line="ABCDE",
        stations={name: station | (at or {}).get(name, {}) for name, station in stations.items()},
        segments={segment: {"wrong_line": {"extra_s": 60}} for segment in ("BC", "CD")},
        locks=list(locks),
        **fields,
    )
    pairs = ("12", "23", "45", "56")
    scenario["timetable"]["turnarounds"] = [{"from_train": a, "to_train": b, "min_s": 300} for a, b in pairs]
    return scenario


def as_in_force(scenario):
    """The plan document of a scenario's service in force, at the times of its plan in force or timetable."""
    situation = read_situation(parse_scenario(scenario))
    return PlanWriter(situation).write(unsolved_plan(situation)).model_dump(mode="json")


def unsolved_plan(situation):
    amended = amend(situation, situation.service)
    return amended.widen(amended.situation.worked_to)


def one_track_to_turn_on(**fields):
    """B has one track. U1 must wait there for D2, which cannot come in if D1's unit waits to form U1."""
    return railway(
        train("D1", "A 8:00, B 8:10-8:11, C 8:21", fleet="emu"),
        train("D2", "A 8:10, B 8:20-8:21, C 8:31", fleet="emu"),
        train("U1", "C 8:20, B 8:30-8:31, A 8:41", fleet="emu"),
        train("U2", "C 8:40, B 8:50-8:51, A 9:01", fleet="emu"),
        stations={"B": {"tracks": tracks(1), "turn_s": 120, "crossovers": True}},
        connections=[connection("D2", "U1", "B", 2)],
        options={"max_iterations": 20, "time_limit_s": 120},
        **reported("8:05", ("D1", "A", {"departure": "08:00"})),
        **fields,
    )
