"""A batch of actuals: read, merged into the past, and held against the plan in force."""

from collections import Counter, defaultdict
from uuid import UUID

from app.desk import reconsidering
from app.desk.answers import ActualsReceipt
from app.desk.day import Run
from app.desk.desk import Desk
from app.desk.proposing import propose
from app.desk.refusals import invalid
from app.desk.reports import Backwards, Reports, drop_earlier_days, merge, withdraw_contradicted
from app.desk.requests import ActualsBatch
from app.formats.timetables.report import counted
from solvers.railway.faults import Fault, InvalidInput, hint, quoted
from solvers.railway.reading.trains import EVENTS
from solvers.railway.scenario import Actual, Cancellation

MOST_FAULTS, MOST_NOTES = 100, 20


class Intake:
    """What one batch or message has brought so far."""

    def __init__(self, desk: Desk) -> None:
        self.desk, self.runs = desk, desk.runs()
        self.counts = Counter[str]()
        self.taken: list[dict[str, object]] = []  # as actuals
        self._cancelled = {each.train for each in desk.state.disruptions if isinstance(each, Cancellation)}

    def take(self, run: Run, reports: Reports, as_of: int, *, overruling: bool = False) -> None:
        """Raises `Backwards`, and then takes none of them."""
        desk, past = self.desk, self.desk.past.of(run)
        if stale := drop_earlier_days(run, reports):
            self.counts["ignored"] += stale
            desk.notes.append(f"Reports of {run.id} were left out: they are of an earlier day's run.")
        if overruling and (withdrawn := withdraw_contradicted(past, reports, as_of)):
            self.counts["off_plan"] += 1
            desk.notes.append(f"Withdrawn: {counted(withdrawn, 'older report')} of {run.id}.")
        tolerance_s = desk.state.options.tolerance_s
        merged = merge(run, past, reports, as_of, tolerance_s)
        desk.past.put(run.id, merged.trace)
        self.counts += merged.counts
        revived = run.id in self._cancelled and not past.has_begun
        calls: defaultdict[int, dict[str, object]] = defaultdict(dict)
        for event, time in merged.taken.times.items():
            calls[event // 2][EVENTS[event % 2]] = desk.day.show(time)
            late_s = time - self.time_in_force(run, event)
            self.counts["off_plan"] += abs(late_s) > tolerance_s or revived
            if late_s < -tolerance_s:
                reconsidering.look_everywhere(desk.state)
        for call, track in merged.taken.tracks.items():
            calls[call]["track"] = track
            self.counts["off_plan"] += self._track_in_force(run, call) not in (None, track)
        self.taken += [run.names[call] | fields for call, fields in sorted(calls.items())]

    def time_in_force(self, run: Run, event: int) -> int:
        train = None if self.desk.state.plan_is_timetable else self.desk.plan.trains.get(run.id)
        if train is None:
            return run.planned[event] or 0
        return int(getattr(train.calls[event // 2], EVENTS[event % 2]).timestamp())

    def _track_in_force(self, run: Run, call: int) -> str | None:
        train = None if self.desk.state.plan_is_timetable else self.desk.plan.trains.get(run.id)
        return (train.calls[call] if train else run.calls[call]).track

    def backwards(self, run: Run, error: Backwards) -> str:
        def named(event: int) -> str:
            time = self.desk.day.show(error.trace.times[event] or 0)
            return f"{EVENTS[event % 2]} at {run.calls[event // 2].station}, {time}"

        return f"{run.id}'s {named(error.later)}, would be before its reported {named(error.earlier)}."

    def receipt(self, job_id: UUID | None, **detail: object) -> ActualsReceipt:
        """Writes the history too, unless nothing was new."""
        if (more := len(self.desk.notes) - MOST_NOTES) > 0:
            self.desk.notes[MOST_NOTES:] = [f"And {more} more."]
        counts = {name: self.counts[name] for name in ("new", "corrected", "ignored", "off_plan")}
        if self.taken or job_id:
            text = f"{counted(counts['new'], 'new report')}, {counted(counts['corrected'], 'correction')}"
            text += f"; {counts['off_plan']} off the plan." if counts["off_plan"] else "; all to plan."
            self.desk.record("actuals_reported", text, job_id, actuals=self.taken, **detail)
        return ActualsReceipt(**self.desk.receipt(), job_id=job_id, **counts)


def report_actuals(desk: Desk, batch: ActualsBatch) -> ActualsReceipt:
    intake = take_batch(desk, batch)
    return intake.receipt(propose(desk, "reports") if intake.counts["off_plan"] else None)


def take_batch(desk: Desk, batch: ActualsBatch) -> Intake:
    """Raises `InvalidInput`."""
    intake, state = Intake(desk), desk.state
    stated = None if batch.now is None else desk.day.read(batch.now, "/now")
    latest = None if stated is None else max(stated, state.now or stated)
    reader = _Reader(intake, latest)
    for number, actual in enumerate(batch.actuals):
        try:
            reader.read(actual, f"/actuals/{number}")
        except InvalidInput as error:
            reader.faults += error.faults
            if len(reader.faults) >= MOST_FAULTS:
                break
    if reader.faults:
        raise InvalidInput(reader.faults)

    times = [time for reports in reader.reports.values() for time in reports.times.values()]
    if known := [time for time in (stated, *times) if time is not None]:
        desk.advance_to(max(known))
    as_of = stated or state.now or 0
    if stated is not None and stated != state.now:
        clock = desk.day.show(state.now or 0)
        desk.notes.append(f"The batch is late. It was taken, and the section's clock stays at {clock}.")
    desk.past.load(reader.reports)
    for train, reports in reader.reports.items():
        try:
            intake.take(intake.runs[train], reports, as_of, overruling=batch.corrects_past)
        except Backwards as error:
            place = reader.places.get((train, error.later)) or reader.places[train, error.earlier]
            message = intake.backwards(intake.runs[train], error)
            if not reports.times.keys() >= {error.earlier, error.later}:
                message += " If the older report was wrong, send this again with `corrects_past`."
            reader.faults.append(Fault(pointer=place, message=message))
    if reader.faults:
        raise InvalidInput(reader.faults)
    state.progress += bool(intake.taken)
    return intake


class _Reader:
    def __init__(self, intake: Intake, now: int | None) -> None:
        self._day, self._runs, self._now = intake.desk.day, intake.runs, now
        self.reports: defaultdict[str, Reports] = defaultdict(Reports)
        self.places: dict[tuple[str, int], str] = {}  # by train and event
        self.faults: list[Fault] = []

    def read(self, actual: Actual, pointer: str) -> None:
        who = f"Actual of {actual.train} at {actual.station}"
        call = self._call(actual, pointer, who)
        reports = self.reports[actual.train]
        for event, text in enumerate((actual.arrival, actual.departure), 2 * call):
            if text is not None:
                name = EVENTS[event % 2]
                place = self.places[actual.train, event] = f"{pointer}/{name}"
                time = reports.times[event] = self._day.read(text, place, who)
                if self._now is not None and time > self._now:
                    cause = f"the {name}, {text}, is after `now`, {self._day.show(self._now)}."
                    raise invalid(place, f"{who}: {cause}")
        if actual.track is not None and (tracks := self._day.tracks[actual.station]):
            if actual.track not in tracks:
                cause = f"{quoted(actual.track)} is not a track of {actual.station}"
                raise invalid(f"{pointer}/track", f"{who}: {cause}{hint(actual.track, tracks)}")
            reports.tracks[call] = actual.track

    def _call(self, actual: Actual, pointer: str, who: str) -> int:
        if (run := self._runs.get(actual.train)) is None:
            cause = f"{quoted(actual.train)} is not a train of the timetable"
            raise invalid(f"{pointer}/train", f"{who}: {cause}{hint(actual.train, self._runs)}")
        if (call := run.call_at.get((actual.station, actual.visit))) is not None:
            return call
        if actual.station not in self._day.tracks:
            cause = f"{quoted(actual.station)} is not a station{hint(actual.station, self._day.tracks)}"
        elif (actual.station, 1) not in run.call_at:
            cause = f"train {run.id} does not call at {actual.station}."
        else:
            raise invalid(f"{pointer}/visit", f"{who}: train {run.id} has no visit {actual.visit} there.")
        raise invalid(f"{pointer}/station", f"{who}: {cause}")
