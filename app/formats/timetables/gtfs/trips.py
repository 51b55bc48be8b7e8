"""The trips that run on one service day, as trains."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime, time
from itertools import pairwise
from zoneinfo import ZoneInfo

from app.formats.timetables import limits
from app.formats.timetables.cells import count_in, name_in, plain
from app.formats.timetables.clock import TimeReader, written
from app.formats.timetables.draft import DraftCall, DraftTrain, FeedStop, Hop, Moment
from app.formats.timetables.gtfs.feed import Feed
from app.formats.timetables.gtfs.services import Services
from app.formats.timetables.gtfs.stops import Stops, number_or_none
from app.formats.timetables.report import BadTrain, BadValue, Notes, TooMuch, Unreadable, counted
from solvers.railway.faults import hint, quoted

# Tram, metro, rail, cable tram, funicular and monorail; then the extended types for the same.
_ON_RAILS = {0, 1, 2, 5, 7, 12, *range(100, 200), *range(300, 700), *range(900, 1000), 1400}


@dataclass
class Trip:
    id: str
    place: str
    route: str
    category: str
    direction: str
    block: str
    stop_times: list[tuple[int, list[str]]] = field(default_factory=list)
    periods: list[tuple[int, list[str]]] = field(default_factory=list)  # rows of frequencies.txt


def trips_of_the_day(
    feed: Feed, services: Services, day: date, wanted: Sequence[str], notes: Notes
) -> dict[str, Trip]:
    routes, running = _routes(feed, wanted), services.on(day)
    trips: dict[str, Trip] = {}
    known, others = set[str](), Counter[str]()
    for number, row in feed.rows("trips", "trip_id route_id service_id", "direction_id block_id"):
        trip, route, service, direction, block = row
        place, cause = feed.place("trips", number), None
        if trip in known:
            cause = "an earlier row has the same `trip_id`"
        elif route not in routes:
            cause = f"routes.txt has no route {quoted(route)}"
        elif (category := routes[route]) is None:
            others["on routes that were not asked for" if wanted else "by bus, ferry or the like"] += 1
        elif service not in services.known:
            cause = f"no calendar has the service {quoted(service)}"
        elif service not in running:
            others["of other days"] += 1
        else:
            trips[trip] = Trip(trip, place, route, category, direction, block)
        known.add(trip)
        if cause:
            notes.bad_train(trip, BadTrain(place, cause))
    for why, count in others.items():
        notes.add("left_out", "other_trips", f"{counted(count, 'trip')} {why}.", feed.name)
    if not trips:
        return trips
    optional = "arrival_time departure_time pickup_type drop_off_type shape_dist_traveled"
    for table, rows in (
        ("stop_times", feed.rows("stop_times", "trip_id stop_id stop_sequence", optional)),
        ("frequencies", feed.rows("frequencies", "trip_id start_time end_time headway_secs")),
    ):
        for number, row in rows:
            if found := trips.get(row[0]):
                (found.stop_times if table == "stop_times" else found.periods).append((number, row))
            elif row[0] not in known:
                known.add(row[0])
                notes.fault(
                    "reference", f"trips.txt has no trip {quoted(row[0])}.", feed.place(table, number)
                )
    return trips


def _routes(feed: Feed, wanted: Sequence[str]) -> dict[str, str | None]:
    """Each route's name, or None if its trips are not wanted."""
    routes: dict[str, str | None] = {}
    names: set[str] = set()
    for number, (route, kind, short, long) in feed.rows(
        "routes", "route_id route_type", "route_short_name route_long_name"
    ):
        names |= {route, short, long} - {""}
        try:
            taken = bool({route, short, long} & set(wanted)) if wanted else count_in(kind, 9999) in _ON_RAILS
        except BadValue as error:
            raise Unreadable(f"{feed.place('routes', number)}: the `route_type`: {error}.") from None
        routes[route] = plain(short or long or route)[:500] if taken else None
    for name in wanted:
        if name not in names:
            raise Unreadable(f"--route: {feed.name} has no route {quoted(name)}{hint(name, names)}")
    return routes


class TrainMaker:
    def __init__(self, feed: Feed, stops: Stops, day: date, zone: ZoneInfo) -> None:
        self._feed, self._stops, self._times, self._day = feed, stops, TimeReader(), day.toordinal()
        # Times count from noon less twelve hours, which is not midnight on a day when the clocks change.
        offset = datetime.combine(day, time(12), zone).utcoffset()
        self._offset_s = int(offset.total_seconds()) if offset else 0
        self._num_calls = 0
        self.travelled: dict[Hop, float | None] = {}

    def trains(self, trip: Trip) -> list[DraftTrain]:
        """One, or one for each departure of a trip that frequencies.txt repeats. Raises `BadTrain`."""
        try:
            name = name_in(trip.id)
        except BadValue as error:
            raise BadTrain(trip.place, str(error)) from None
        calls = self._calls(trip)
        first, last = calls[0], calls[-1]
        first.arrival, first.departure = None, first.departure or first.arrival
        last.arrival, last.departure = last.arrival or last.departure, None
        if not name or not first.departure:
            raise BadTrain(first.place, "its first stop has no time" if name else "it has no `trip_id`")
        starts = self._starts(trip)
        self._num_calls += len(calls) * max(1, sum(map(len, starts)))
        if self._num_calls > limits.MAX_CALLS:
            raise TooMuch(
                f"{trip.place}: the day has over {limits.MAX_CALLS:,} calls. Choose some with --route."
            )
        if not trip.periods:
            aliases = [(trip.id,), (trip.route, trip.direction, written(first.departure.seconds))]
            return [DraftTrain(name, trip.place, calls, {"category": trip.category}, aliases)]
        return [
            DraftTrain(
                f"{name}@{written(start)}",
                trip.place,
                [_shifted(call, start - first.departure.seconds) for call in calls],
                {"category": trip.category},
                [(trip.id, written(start))],
            )
            for start in sorted({start for period in starts for start in period})
        ]

    def _calls(self, trip: Trip) -> list[DraftCall]:
        found: list[tuple[int, DraftCall, float | None]] = []
        for number, (_, stop, order, arrival, departure, pickup, drop_off, along) in trip.stop_times:
            place = self._feed.place("stop_times", number)
            try:
                sequence = int(order) if order.isdecimal() and len(order) < 10 else count_in(order, 2**32 - 1)
                if (station := self._stops.station(stop)) is None or not name_in(station):
                    raise BadValue(f"stops.txt has no stop {quoted(stop)}")
                if sequence is None:
                    raise BadValue("the row has no `stop_sequence`")
                call = DraftCall(name_in(station), self._moment(arrival), self._moment(departure), place)
                call.feed_stop = FeedStop(sequence, name_in(stop))
            except BadValue as error:
                raise BadTrain(place, str(error)) from None
            # Here equal times are a stop, unless nobody may get on or off.
            call.stop = None if pickup == drop_off == "1" else True
            found.append((sequence, call, number_or_none(along)))
        if len(found) < 2:
            raise BadTrain(trip.place, "stop_times.txt has fewer than two rows for it")
        found.sort(key=lambda entry: entry[0])
        for (before, a, since), (sequence, b, until) in pairwise(found):
            if before == sequence:
                raise BadTrain(b.place, f"it has `stop_sequence` {sequence} twice")
            if not self.travelled.get(hop := (a.station, b.station)):
                self.travelled[hop] = until - since if since is not None and until and until > since else None
        return [call for _, call, _ in found]

    def _moment(self, text: str) -> Moment | None:
        moment = self._times.read(text)
        if moment and (moment.day or moment.offset_s is not None):
            raise BadValue(f"{quoted(text)} is not a GTFS time, which is HH:MM:SS alone")
        # Against the rules, some feeds start again from 00:00 within a trip.
        return moment and Moment(moment.seconds, self._day, self._offset_s)

    def _starts(self, trip: Trip) -> list[range]:
        starts = []
        for number, (_, start, end, headway) in trip.periods:
            try:
                first, last, step = self._moment(start), self._moment(end), count_in(headway, 10**6)
                if not first or not last or not step or last.seconds <= first.seconds:
                    raise BadValue("a frequency needs a start, a later end, and a headway above 0")
            except BadValue as error:
                raise BadTrain(self._feed.place("frequencies", number), str(error)) from None
            starts.append(range(first.seconds, last.seconds, step))
        return starts


def _shifted(call: DraftCall, seconds: int) -> DraftCall:
    arrival, departure = (
        moment and moment._replace(seconds=moment.seconds + seconds)
        for moment in (call.arrival, call.departure)
    )
    return replace(call, arrival=arrival, departure=departure)
