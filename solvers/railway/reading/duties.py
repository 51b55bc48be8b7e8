"""Reads the crews' duties."""

from solvers.railway.reading.calendar import UNREAD, Calendar
from solvers.railway.reading.findings import Findings
from solvers.railway.reading.network import NetworkIndex
from solvers.railway.reading.trains import TrainIndex, train_sources
from solvers.railway.scenario import Scenario
from solvers.railway.situation import ARRIVAL, Duty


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
