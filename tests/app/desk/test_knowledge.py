"""Only a report is final. What a section assumes gives way to news, and it raises alerts."""

import pytest

from tests.support.api.sections import Section
from tests.support.api.small_line import blocked, section_of, when
from tests.support.build import actual, cancellation, delay, tracks
from tests.support.railways.shifts import DOWN, UP
from tests.support.service import problem

pytestmark = pytest.mark.usefixtures("worker")


def test_a_train_is_still_held_when_its_blockage_is_lengthened_too_late(client):
    section = section_of(client, DOWN)
    section.take(section.disrupt("08:05", blocked("08:05", "08:40")))
    assert when(section.result(section.send("/proposals", now="08:44")), "1", "B") == "08:40:00"
    assert section.alerts() == [("incident_overdue", [])]
    result = section.result(section.disrupt("08:45", blocked("08:05", "09:10")))
    assert when(result, "1", "B") == "09:10:00" and section.alerts() == []


@pytest.mark.parametrize(
    "news", [blocked("08:05", "09:00"), delay("1", "B", 30), delay("1", "A", 30), cancellation("1")]
)
def test_the_answer_does_not_depend_on_the_proposals_that_ran_before(client, news):
    quiet, busy = (section_of(client, DOWN, UP, single=True) for _ in range(2))
    for now in ("08:03", "08:13", "08:19"):
        busy.result(busy.send("/proposals", now=now))
    receipts = [each.disrupt("08:20", news) for each in (quiet, busy)]
    assert receipts[0]["notes"] == receipts[1]["notes"]
    assert quiet.get("/scenario") == busy.get("/scenario")


def test_late_news_moves_an_assumed_time_and_never_a_reported_one(client):
    assumed, reported = section_of(client, DOWN), section_of(client, DOWN)
    assumed.report("08:15")
    reported.report("08:15", actual("1", "B", departure="08:12"))
    for section, leaves in ((assumed, "08:42:00"), (reported, "08:12:00")):
        receipt = section.disrupt("08:15", delay("1", "B", 30))
        assert when(section.result(receipt), "1", "B") == leaves
    assert receipt["notes"] == ["Reports put 1's departure at B at 08:12, and it stays there."]


@pytest.mark.parametrize("news", [cancellation("1"), delay("1", "A", 40)])
def test_a_train_that_is_taken_to_be_under_way_keeps_its_line_until_that_is_corrected(client, news):
    section = section_of(client, DOWN, UP, single=True)
    section.take(section.disrupt("07:55", delay("1", "A", 3)))
    receipt = section.disrupt("08:20", news)
    assert "under way since 08:03" in receipt["notes"][0] and section.get()["set_aside"] == ["D2"]
    result = section.result(receipt)
    assert (when(result, "2", "C"), result["cancelled_trains"]) == ("08:26:00", [])

    again = section.disrupt("08:21", news)
    assert (again["revision"], section.get()["set_aside"]) == (receipt["revision"], ["D2"])
    corrected = section.disrupt("08:21", news, corrects_past=True)
    assert (corrected["revision"], section.get()["set_aside"]) == (receipt["revision"] + 1, [])
    assert not any(key[0] == "1" for key in section.past())


def test_a_delay_at_the_origin_is_believed_where_it_gives_no_track_away(client):
    section = section_of(client, DOWN)
    assert section.disrupt("08:05", delay("1", "A", 3) | {"id": "late"})["notes"] == []
    assert section.past() == {("1", "A", "departure"): "08:03:00"}
    # The longer one is set aside, and the shorter one still counts, even once it is cleared.
    assert section.disrupt("08:06", delay("1", "A", 20) | {"id": "late"})["notes"]
    section.send("/disruptions/late", "DELETE", now="08:07")
    assert section.past() == {("1", "A", "departure"): "08:03:00"}


def test_a_cancellation_counts_once_later_news_shows_that_the_train_never_left(client):
    section = section_of(client, DOWN)
    section.disrupt("08:05", cancellation("1"))
    receipt = section.disrupt("08:06", blocked("07:50", "08:30", **{"from": "A", "to": "B"}))
    assert section.result(receipt)["cancelled_trains"] == ["1"]
    section.report("09:00")
    assert (section.past(), section.get()["set_aside"]) == ({}, [])


def test_a_train_that_is_reinstated_has_not_run_meanwhile(client):
    section = section_of(client, DOWN)
    section.disrupt("07:50", cancellation("1"))
    assert (
        when(section.result(section.send("/disruptions/D1", "DELETE", now="08:30")), "1", "A") == "08:30:00"
    )


def test_an_incident_with_no_end_lasts_until_it_is_cleared(client):
    section = section_of(client, DOWN)
    receipt = section.disrupt("08:05", blocked("08:05"))
    section.take(receipt)
    shown = section.get()
    assert "end" not in shown["disruptions"][0] and shown["assumed_ends"]["X"][11:16] == "08:45"
    assert "assume it ends at 08:45" in receipt["notes"][0]
    assert section.report("08:10")["job_id"] is None
    assert when(section.result(section.report("11:00")), "1", "B") == "11:30:00" and section.alerts() == []
    assert section.get("/scenario")["disruptions"][0]["end_source"] == "assumed"
    assert Section(client, **section.get("/scenario")).get()["disruptions"] == shown["disruptions"]
    assert when(section.result(section.send("/disruptions/X", "DELETE", now="11:10")), "1", "B") == "11:10:00"


def test_a_train_inside_a_blockage_is_stopped_until_someone_says_where_it_is(client):
    section = section_of(client, DOWN)
    section.report("08:13", actual("1", "B", departure="08:12"))
    result = section.result(section.disrupt("08:14", blocked("08:14", "09:00")))
    assert section.alerts() == [("train_in_blockage", ["1"])] and result["alerts"] == section.get()["alerts"]
    assert [(order["kind"], order["urgent"]) for order in result["orders"]] == [("stop_and_report", True)]
    ahead = section.result(section.disrupt("08:30", blocked("08:14", "09:00", km=18)))
    assert when(ahead, "1", "C", "arrival") >= "09:00"
    past = section.result(section.disrupt("08:31", blocked("08:14", "09:00", beyond=["1"])))
    assert (when(past, "1", "C", "arrival"), past["orders"], section.alerts()) == ("08:22:00", [], [])


def test_trains_that_are_reported_head_on_raise_an_alert_and_a_proposal(client):
    section = section_of(client, DOWN, UP, single=True, options={"tolerance_s": 3600})
    receipt = section.report(
        "08:15", actual("1", "B", departure="08:12"), actual("2", "C", departure="08:14")
    )
    assert section.alerts() == [("opposing_trains", ["1", "2"])]
    assert section.result(receipt)["status"] == "feasible"
    assert section.report("08:16")["job_id"] is None
    assert (
        section.report("08:24", actual("2", "C", departure="08:23:30"))["job_id"] and section.alerts() == []
    )


def test_a_report_within_the_tolerance_starts_a_proposal_only_if_it_causes_a_conflict(client):
    for single, late in ((False, "08:12:55"), (True, "08:12:00"), (True, "08:12:55")):
        section = section_of(client, DOWN, UP, single=single)
        receipt = section.report("08:13", actual("1", "B", departure=late))
        assert bool(receipt["job_id"]) == (single and late == "08:12:55")
    assert when(section.result(receipt), "2", "C") == "08:23:55"
    assert section.report("08:14", actual("2", "C", arrival="08:11:10"))["job_id"] is None


def test_where_every_move_is_reported_an_overdue_train_starts_a_proposal(client):
    section = section_of(client, DOWN, actuals_complete=True)
    started = [bool(section.report(now)["job_id"]) for now in ("08:01", "08:02", "08:03", "08:06")]
    assert started == [False, True, False, True]


def test_a_scenario_marks_what_was_assumed_and_a_new_section_does_not_take_it_for_reports(client):
    section = section_of(client, DOWN, stations={"B": {"tracks": tracks(1, 2)}})
    section.report("08:15", actual("1", "A", departure="08:01"))
    scenario = section.get("/scenario")
    assert [each.get("departure_source") for each in scenario["actuals"]] == [None, "assumed"]
    copy = Section(client, **scenario)
    assert copy.get("/scenario") == scenario and not copy.get()["actuals_complete"]
    copy.disrupt("08:15", blocked("08:05", "09:00"))
    assert ("1", "B", "departure") not in copy.past()


def test_nothing_much_worse_than_was_shown_comes_into_force(client):
    section = section_of(client, DOWN, UP, single=True)
    receipt = section.disrupt("07:55", delay("1", "A", 20))
    shown = section.result(receipt)
    assert problem(section.accept(receipt, plan_digest="0" * 16)) == (409, "proposal-overtaken")
    section.report("08:30", actual("1", "A", departure="08:30"))
    refusal = section.accept(receipt, now="08:31", plan_digest=shown["plan_digest"])
    assert problem(refusal) == (409, "proposal-overtaken") and "times as much as was shown" in refusal.text
    fresh, state = refusal.json() | {"revision": receipt["revision"]}, section.get()
    assert (state["accepted"], state["revision"], state["now"][11:16]) == (None, receipt["revision"], "08:31")
    result = section.result(fresh)
    assert section.accept(fresh, plan_digest=result["plan_digest"]).status_code == 200
    assert section.get()["plan_in_force"] == result["plan"]


def test_what_is_tried_never_takes_the_name_of_a_real_incident(client):
    section = section_of(client, DOWN)
    trial = section.send("/what-if", now="07:50", disruption=delay("1", "A", 5))
    assert [
        each["id"] for each in client.get(f"/v1/jobs/{trial['job_id']}/scenario").json()["disruptions"]
    ] == ["trial-1"]
    assert section.disrupt("07:50", delay("1", "A", 9))["disruption_id"] == "D1"


def test_clearing_a_blockage_names_the_train_that_was_told_to_stop_inside(client):
    section = section_of(client, DOWN, UP, single=True)
    section.report("08:13", actual("1", "B", departure="08:12"))
    section.disrupt("08:14", blocked("08:14"))
    notes = section.send("/disruptions/X", "DELETE", now="08:55")["notes"]
    assert "not reported out since: 1." in notes[0]


def test_an_extra_train_that_is_withdrawn_takes_its_incidents_and_locks_with_it(client):
    section = section_of(client, DOWN)
    section.disrupt("07:00", {"id": "E", "type": "extra_train", "train": UP})
    section.disrupt("07:00", delay("2", "D", 5))
    section.send("/locks", lock={"type": "hold", "train": "2", "station": "C", "until": "08:40"})
    assert len(section.send("/disruptions/E", "DELETE")["notes"]) == 2
    assert (section.get()["disruptions"], section.get()["locks"]) == ([], [])


@pytest.mark.parametrize(("end", "untils"), [(None, ["", ""]), ("09:00", [" until 09:00", " until 09:11"])])
def test_every_hold_of_a_queue_is_withdrawn_when_the_line_is_cleared(client, end, untils):
    section = section_of(client, DOWN, UP, single=True)
    section.take(section.disrupt("08:05", blocked("08:05", end)))
    cleared = section.send("/disruptions/X", "DELETE", now="08:20")
    assert [order["text"] for order in section.result(cleared)["differences"]["withdrawn_orders"]] == [
        f"At B, 1 is no longer held{untils[0]}.",
        f"At C, 2 is no longer held{untils[1]}.",
    ]
    section.take(cleared)
    again = section.result(section.send("/proposals", now="08:21"))
    assert again["differences"]["text"] == "The plan in force stands."


def test_an_order_to_stop_is_new_until_a_plan_that_showed_it_is_accepted(client):
    def stops(receipt):
        orders = section.result(receipt)["orders"]
        return [(each["new"], each["urgent"]) for each in orders if each["kind"] == "stop_and_report"]

    section = section_of(client, DOWN, UP, single=True)
    unaware = section.disrupt("08:11", delay("2", "B", 120))
    section.result(unaware)
    section.report("08:15", actual("1", "B", departure="08:12"), actual("2", "C", departure="08:14"))
    assert section.accept(unaware).status_code == 200
    shown = section.send("/proposals")
    assert stops(shown) == [(True, True)] * 2
    section.take(shown)
    assert stops(section.send("/proposals", now="08:16")) == [(False, True)] * 2
