"""Reads the connections between trains, and the crews' duties."""

from collections import defaultdict
from dataclasses import replace

from solvers.railway.reading.findings import Findings
from solvers.railway.reading.network import NetworkIndex
from solvers.railway.reading.times import UNREAD, Calendar
from solvers.railway.reading.trains import TrainIndex, train_sources
from solvers.railway.schema.scenario import Scenario
from solvers.railway.situation import ARRIVAL, DEPARTURE, NO_TIME, NONE, Connection, Duty, Floats, Ints
from solvers.validation.faults import Path


def read_connections(
    scenario: Scenario, network: NetworkIndex, trains: TrainIndex, findings: Findings
) -> tuple[list[Connection], Floats]:
    """The connections and, by call, how many passengers change out of the train."""
    connections: list[Connection] = []
    unstated: dict[int, list[int]] = defaultdict(list)  # by feeder: its connections that give no number
    for number, source in enumerate(scenario.timetable.connections):
        path: Path = ("timetable", "connections", number)
        who = f"Connection from {source.from_train} to {source.to_train} at {source.station}"
        station = network.station(source.station, (*path, "station"), who)
        from_train = trains.train(source.from_train, (*path, "from_train"), who)
        to_train = trains.train(source.to_train, (*path, "to_train"), who)
        if from_train == to_train != NONE:
            findings.add((*path, "to_train"), f"{who}: a train cannot connect with itself.")
            continue
        feeder = trains.row(from_train, station, source.from_visit, path, "from_visit", who)
        onward = trains.row(to_train, station, source.to_visit, path, "to_visit", who)
        arrives = trains.has_event(feeder, ARRIVAL, (*path, "from_train"), who)
        departs = trains.has_event(onward, DEPARTURE, (*path, "to_train"), who)
        if source.portion and source.max_wait_s is not None:
            findings.add((*path, "max_wait_s"), f"{who}: a `portion` cannot leave before its train has come.")
        if arrives and departs:
            if source.portion and trains.calls.planned[onward, ARRIVAL] != NO_TIME:
                cause = f"a `portion` starts where it is detached, but {source.to_train} arrives here"
                findings.add((*path, "portion"), f"{who}: {cause}.")
            if source.passengers is None:
                unstated[feeder].append(len(connections))
            terms = source.min_s, source.max_wait_s, source.passengers or 0, source.missed_s
            connections.append(Connection(feeder, onward, *terms, source.portion))

    connections = _with_one_unit_each(connections, trains.calls.planned[:, ARRIVAL])

    booked: dict[int, float] = defaultdict(float)
    for link in connections:
        booked[link.feeder] += link.passengers
    changing = trains.calls.transfer_passengers.copy()
    for feeder, passengers in booked.items():
        if trains.source(feeder).transfer_passengers is None:
            changing[feeder] = passengers
        for index in unstated[feeder]:
            share = max(0.0, float(changing[feeder]) - passengers) / len(unstated[feeder])
            connections[index] = replace(connections[index], passengers=share)
    return connections, changing


def _with_one_unit_each(connections: list[Connection], arrivals: Ints) -> list[Connection]:
    """Where portions of several trains join, the one that is due last gives the unit."""
    portions = (link for link in connections if link.is_portion)
    by_arrival = sorted(portions, key=lambda link: (arrivals[link.feeder], link.feeder))
    giver = {link.onward: link.feeder for link in by_arrival}
    return [
        replace(link, is_portion=False) if link.is_portion and giver[link.onward] != link.feeder else link
        for link in connections
    ]


def read_duties(
    scenario: Scenario, network: NetworkIndex, trains: TrainIndex, calendar: Calendar, findings: Findings
) -> list[Duty]:
    duties = []
    for index, (train_path, train) in enumerate(train_sources(scenario)):
        for number, source in enumerate(train.duties):
            path, who = (*train_path, "duties", number), f"Train {train.id}, duty {source.id or number + 1}"
            sign_on = calendar.read_near(source.sign_on, (*path, "sign_on"), who)
            station = network.station(source.station, (*path, "station"), who)
            call = trains.row(index, station, source.visit, path, "visit", who)
            if trains.has_event(call, ARRIVAL, (*path, "station"), who) and sign_on > UNREAD:
                duties.append(Duty(source.id, number + 1, call, sign_on, source.max_s))
    return duties
