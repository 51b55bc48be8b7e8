"""Reads the connections between trains."""

from solvers.railway.faults import Path
from solvers.railway.reading.findings import Findings
from solvers.railway.reading.network import NetworkIndex
from solvers.railway.reading.trains import TrainIndex
from solvers.railway.scenario import Scenario
from solvers.railway.situation import ARRIVAL, DEPARTURE, NONE, Connection


def read_connections(
    scenario: Scenario, network: NetworkIndex, trains: TrainIndex, findings: Findings
) -> list[Connection]:
    connections = []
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
        if arrives and departs:
            connections.append(Connection(feeder, onward, source.min_s))
    return connections
