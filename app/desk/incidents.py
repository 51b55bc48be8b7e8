"""Reporting, revising and clearing incidents."""

from app.desk import naming, reconsidering
from app.desk.answers import DisruptionReceipt, Happening
from app.desk.day import shape_of
from app.desk.desk import Desk
from app.desk.proposing import propose
from app.desk.refusals import Refused, invalid, pointing_to
from app.desk.requests import DisruptionReport
from app.desk.settling import settle
from app.desk.state import as_given
from app.desk.wording import incident_in_words
from solvers.railway.faults import hint, quoted
from solvers.railway.phrases import clock
from solvers.railway.reading.trains import EVENTS
from solvers.railway.scenario import Cancellation, Delay, Disruption, ExtraTrain

MOST_LISTED = 200  # beyond so many, open incidents that are over are cleared, and cleared ones forgotten


def report(desk: Desk, request: DisruptionReport) -> DisruptionReceipt:
    desk.move_clock(request.now)
    _tidy(desk)
    withdrawn = request.corrects_past and withdraw_assumptions(desk, request.disruption)
    place, before = add(desk, request.disruption, "/disruption")
    incident = desk.state.disruptions[place]
    is_repeat = naming.is_same(incident, before) and not withdrawn
    desk.revision += not is_repeat
    with pointing_to({f"/disruptions/{place}": "/disruption"}):
        job_id = propose(desk, "reports" if is_repeat else "change")
    if is_repeat:
        desk.notes.append(f"The section already had this, as {incident.id}. Its revision has not moved.")
    _note_if_too_late(desk, incident)
    kind: Happening = "disruption_revised" if before and not is_repeat else "disruption_reported"
    verb = "repeated" if is_repeat else kind.removeprefix("disruption_")
    text = f"{incident.id} was {verb}: {incident_in_words(incident)}."
    desk.record(kind, text, job_id, disruption=as_given(incident), corrects_past=withdrawn)
    return DisruptionReceipt(**desk.receipt(), job_id=job_id, disruption_id=str(incident.id))


def revise(desk: Desk, incident_id: str, request: DisruptionReport) -> DisruptionReceipt:
    _open_place(desk, incident_id)
    if request.disruption.id not in (None, incident_id):
        cause = f"`id` is {quoted(request.disruption.id)}, but the path names {quoted(incident_id)}."
        raise invalid("/disruption/id", cause)
    request.disruption.id = incident_id
    return report(desk, request)


def clear(desk: Desk, incident_id: str, now: str | None) -> DisruptionReceipt:
    """It ends at `now`. What it has already done stays done."""
    place = _open_place(desk, incident_id)
    desk.move_clock(now)
    settle(desk)
    incident = desk.state.disruptions.pop(place)
    reconsidering.lift_incident(desk.state, incident)
    if remains := _ended_now(desk, incident):
        desk.state.cleared.append(remains)
    elif isinstance(incident, ExtraTrain):
        _forget_train(desk, incident.train.id)
    desk.revision += 1
    with pointing_to({}):
        job_id = propose(desk, "change")
    text = f"{incident_id} was cleared. It had said: {incident_in_words(incident)}."
    desk.record("disruption_cleared", text, job_id, disruption=as_given(incident))
    return DisruptionReceipt(**desk.receipt(), job_id=job_id, disruption_id=incident_id)


def add(desk: Desk, incident: Disruption, pointer: str) -> tuple[int, Disruption | None]:
    """Returns its place among the open incidents, and the one that it revises."""
    state = desk.state
    place, before = naming.put(desk, state.disruptions, incident, "D")
    if not naming.is_same(state.disruptions[place], before):
        if before:
            reconsidering.lift_incident(state, before)
        if isinstance(incident, Cancellation):
            reconsidering.look_everywhere(state)
    if (namesake := naming.place_of(state.cleared, state.disruptions[place].id)) is not None:
        state.cleared[namesake].id = None
    if isinstance(before, ExtraTrain) and not _is_same_path(before, incident):
        if desk.past.has_begun(before.train.id):
            cause = f"{before.train.id} has begun its run, so it keeps its id and its calls."
            raise invalid(f"{pointer}/train", cause)
        _forget_train(desk, before.train.id)
    return place, before


def _is_same_path(extra: ExtraTrain, other: Disruption) -> bool:
    return (
        isinstance(other, ExtraTrain)
        and other.train.id == extra.train.id
        and shape_of(other.train) == shape_of(extra.train)
    )


def _forget_train(desk: Desk, train: str) -> None:
    desk.past.forget(train)
    desk.state.cleared = [each for each in desk.state.cleared if getattr(each, "train", None) != train]
    if train in desk.plan.trains:
        desk.set_plan(desk.plan.without(train))


def _open_place(desk: Desk, incident_id: str) -> int:
    place = naming.place_of(desk.state.disruptions, incident_id)
    if place is not None:
        return place
    if naming.place_of(desk.state.cleared, incident_id) is not None:
        raise Refused("disruption_not_found", f"The incident {quoted(incident_id)} has been cleared.")
    known = hint(incident_id, [str(each.id) for each in desk.state.disruptions])
    raise Refused("disruption_not_found", f"No open incident has the id {quoted(incident_id)}{known}")


def _event_of(desk: Desk, delay: Delay) -> tuple[int | None, int | None]:
    """When its event was planned, and when it happened."""
    run = desk.runs()[delay.train]
    event = 2 * run.call_at[delay.station, delay.visit] + EVENTS.index(delay.event)
    return run.planned[event], desk.past.of(run).times[event]


def _ended_now(desk: Desk, incident: Disruption) -> Disruption | None:
    """The part of it that lies in the past."""
    now, read = desk.state.now, desk.day.clock.read
    if now is None or isinstance(incident, Cancellation):
        return None
    if isinstance(incident, ExtraTrain):
        if not desk.past.has_begun(incident.train.id):
            return None
        desk.notes.append(f"{incident.train.id} has begun its run, so it runs on.")
        return incident
    if isinstance(incident, Delay):
        seconds = min(incident.seconds, now - (_event_of(desk, incident)[0] or now))
        return incident.model_copy(update={"seconds": seconds}) if seconds > 0 else None
    if read(incident.start) >= now:
        return None
    return incident.model_copy(update={"end": desk.day.show(min(now, read(incident.end)))})


def withdraw_assumptions(desk: Desk, incident: Disruption) -> bool:
    """Those after the train's last report; for a delay, from its event on. Says whether there were any."""
    if not isinstance(incident, Delay | Cancellation) or not (run := desk.runs().get(incident.train)):
        return False
    trace = desk.past.of(run)
    first = max((event + 1 for event, told in enumerate(trace.told) if told is not None), default=0)
    if isinstance(incident, Delay):
        call = run.call_at.get((incident.station, incident.visit), len(run.calls))
        first = max(first, 2 * call + EVENTS.index(incident.event))
    assumed = [event for event in range(first, len(trace.times)) if trace.times[event] is not None]
    for event in assumed:
        trace.withdraw(event)
    return bool(assumed)


def _note_if_too_late(desk: Desk, incident: Disruption) -> None:
    remedy = "If that was only assumed, and is wrong, send this again with `corrects_past`."
    if isinstance(incident, Cancellation) and desk.past.has_begun(incident.train):
        desk.notes.append(f"{incident.train} has begun its run, so it runs on. {remedy}")
    elif isinstance(incident, Delay):
        planned, time = _event_of(desk, incident)
        if planned is not None and time is not None and time < planned + incident.seconds:
            what = f"{incident.train}'s {incident.event} at {incident.station}"
            desk.notes.append(f"{what} stays in the past, at {clock(time, desk.day.clock.zone)}. {remedy}")


def _tidy(desk: Desk) -> None:
    """Keeps the state small under a sender that reports all day and clears nothing."""
    state = desk.state

    def is_over(incident: Disruption) -> bool:
        if isinstance(incident, Delay):
            return _event_of(desk, incident)[1] is not None
        if isinstance(incident, Cancellation | ExtraTrain):
            return False
        return state.settled is not None and desk.day.clock.read(incident.end) <= state.settled

    if len(state.disruptions) > MOST_LISTED:
        over = {each.id for each in state.disruptions if is_over(each)}
        state.cleared += [each for each in state.disruptions if each.id in over]
        state.disruptions = [each for each in state.disruptions if each.id not in over]
    older, newer = state.cleared[:-MOST_LISTED], state.cleared[-MOST_LISTED:]
    state.cleared = [each for each in older if not isinstance(each, Delay)] + newer
