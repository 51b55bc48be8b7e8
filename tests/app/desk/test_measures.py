"""Changes to the service at the desk. On the line A to E, one unit works 1, 2 and 3, and one 4, 5 and 6."""

from copy import deepcopy

import pytest
from sqlalchemy import text

from tests.support.api.sections import Section
from tests.support.build import train
from tests.support.railways.stock import one_track_to_turn_on, shuttle

pytestmark = pytest.mark.usefixtures("worker")

TURN = {"type": "short_turn", "train": "1", "station": "B", "forms": "2"}
BLOCKED = {"id": "X", "type": "blockage", "from": "B", "to": "C", "start": "08:00", "end": "10:30"}
RECOVERY = {"recovery": {"cancelled_s": 600}, "max_iterations": 200, "time_limit_s": 60}


def opened(client, **fields):
    return Section(client, **shuttle(now="07:50", **fields))


def stations(plan, name):
    calls = next(each for each in plan["trains"] if each["id"] == name)["calls"]
    return "".join(call["station"] for call in calls if call["arrival"] or call["departure"])


def turns(plan):
    return {(turn["from_train"], turn["to_train"], turn["station"]) for turn in plan["turnarounds"]}


def refusal(section, **body):
    before = section.everything()
    response = section.attempt("/locks", **body)
    assert (response.status_code, section.everything()) == (422, before)
    return response.text


def test_a_turn_by_hand_is_priced_kept_and_lifted(client):
    section = opened(client)
    trial = section.send("/what-if", lock=TURN)
    assert section.get(f"/what-if/{trial['job_id']}", wait=60)["cost"]["objectives"]["lost_service"] > 0
    receipt = section.send("/locks", lock=TURN)
    section.take(receipt)
    plan = section.get()["plan_in_force"]
    assert (stations(plan, "1"), stations(plan, "2"), ("1", "2", "B") in turns(plan)) == ("AB", "BA", True)
    assert "1 ends at B, and forms 2" in str(section.get("/history"))
    assert stations(section.result(section.send("/locks/L1", "DELETE"))["plan"], "1") == "ABCDE"


def test_a_turn_that_names_no_train_is_given_one_and_may_be_sent_twice(client):
    section, lock = opened(client), TURN | {"forms": None}
    receipt = section.send("/locks", lock=lock)
    assert (receipt["notes"], section.get()["locks"][0]["forms"]) == (["1 forms 4 at B."], "4")
    assert section.send("/locks", lock=lock)["revision"] == receipt["revision"]


def test_the_train_that_a_turn_is_given_leaves_none_blocking_each_other(client):
    section, lock = Section(client, **one_track_to_turn_on()), TURN | {"train": "D1", "forms": None}
    trial = section.send("/what-if", lock=lock)
    assert section.get(f"/what-if/{trial['job_id']}", wait=60)["status"] == "succeeded"
    receipt = section.send("/locks", lock=lock)
    assert receipt["notes"] == ["D1 forms U2 at B.", "If it formed U1, trains would block each other."]
    assert ("D1", "U2", "B") in turns(section.result(receipt)["plan"])

    named = section.job(section.send("/locks", lock=lock | {"id": "L1", "forms": "U1"}), wait=60)
    assert (named["reason"], named["locks"]) == ("locks_not_met", ["L1"])


def test_a_turn_keeps_the_first_train_back_if_no_other_would_do(client):
    scenario = one_track_to_turn_on()
    scenario["timetable"]["connections"].append(scenario["timetable"]["connections"][0] | {"to_train": "U2"})
    section = Section(client, **scenario)
    receipt = section.send("/locks", lock=TURN | {"train": "D1", "forms": None})
    assert (receipt["notes"], section.job(receipt, 60)["locks"]) == (["D1 forms U1 at B."], ["L1"])


def test_what_cannot_be_done_is_refused_with_its_reason(client):
    section = opened(client)
    assert "C has no `turn_s`" in refusal(section, lock=TURN | {"station": "C"})
    section.result(section.send("/locks", lock={"type": "run", "train": "4"}))
    assert "contradicts lock L1" in refusal(section, lock={"type": "cancel", "train": "4"})
    assert "1 is taken to have left B" in refusal(section, now="08:08", lock=TURN)
    assert not section.report("08:08", {"train": "1", "station": "B", "departure": "08:06"})["job_id"]
    assert "1 has already left B" in refusal(section, lock=TURN, corrects_past=True)


def test_a_decision_overrules_an_assumption_on_request_and_a_report_overrules_it(client):
    section = opened(client)
    section.send("/locks", now="08:08", lock=TURN, corrects_past=True)
    assert ("1", "B", "departure") not in section.past()
    receipt = section.report("08:12", {"train": "1", "station": "C", "arrival": "08:10"})
    assert receipt["notes"][0].startswith("L1 no longer has any effect.")
    assert list(section.get()["void_locks"]) == ["L1"]
    assert stations(section.result(receipt)["plan"], "1") == "ABCDE"


def test_a_lock_that_is_lifted_late_does_not_rewrite_the_past(client):
    section = opened(client)
    section.send("/locks", lock=TURN)
    section.report("09:18")
    past = section.past()
    receipt = section.send("/locks/L1", "DELETE")
    assert "2 has left with the unit of 1 from B" in receipt["notes"][0]
    assert (section.get()["locks"], section.past()) == ([], past)
    assert ("1", "2", "B") in turns(section.result(receipt)["plan"])
    section.take(receipt)
    assert (section.get("/scenario")["locks"], section.past()) == ([], past)


def test_a_turn_that_is_lifted_before_it_is_made_runs_on_from_now(client):
    section = opened(client)
    section.send("/locks", lock=TURN)
    receipt = section.send("/locks/L1", "DELETE", now="08:30")
    assert section.result(receipt)["plan"]["trains"][0]["calls"][1]["departure"][11:16] == "08:30"


def test_recovery_is_switched_on_later_and_its_orders_can_be_locked(client):
    section = opened(client)
    section.take(section.disrupt("07:55", BLOCKED))
    result = section.result(section.send("/timetable", "PUT", options=RECOVERY))
    locks = [order["lock"] for order in result["orders"] if order["kind"] == "short_turn"]
    assert locks
    for each in locks:
        receipt = section.send("/locks", locks=each)
    section.result(receipt)
    assert section.accept(receipt, now="07:58").json()["accepted"]["retimed"]
    assert turns(section.get()["plan_in_force"]) == turns(result["plan"])
    assert section.client.get(f"{section.path}/export", params={"format": "xlsx"}).status_code == 200
    assert section.client.get(f"{section.path}/graph").status_code == 200


def test_the_parts_of_a_train_may_be_reported_in_any_order(client):
    at = {"B": {"sidings": True}, "D": {"spares": {"emu": 1}}}
    section = opened(client, at=at)
    spare = {"type": "turnaround", "to_train": "1", "station": "D"}
    section.send("/locks", locks=[{"type": "cancel", "train": "1", "from": "B", "to": "D"}, spare])
    section.report("08:17", {"train": "1", "station": "D", "departure": "08:16"})
    receipt = section.report("08:30", {"train": "1", "station": "B", "arrival": "08:25"})
    assert (receipt["faults"], stations(section.result(receipt)["plan"], "1")) == ([], "ABDE")


@pytest.mark.parametrize("is_accepted", [False, True])
def test_a_batch_may_tell_of_a_train_before_it_tells_of_its_unit(client, is_accepted):
    section = opened(client, actuals_complete=True)
    receipt = section.send(
        "/locks", locks=[TURN | {"forms": "4"}, TURN | {"train": "4", "station": "D", "forms": "1"}]
    )
    if is_accepted:
        section.take(receipt)
        for lock in receipt["lock_ids"]:
            assert client.delete(f"{section.path}/locks/{lock}").status_code == 202
    moves = [("4", "D", "arrival", "08:05"), ("4", "B", "departure", "08:24")]
    moves += [("1", "D", "departure", "08:16"), ("1", "B", "arrival", "08:20")]
    receipt = section.report(
        "08:25", *({"train": t, "station": at, event: time} for t, at, event, time in moves)
    )
    assert (receipt["faults"], receipt["new"], section.get()["void_locks"]) == ([], 4, {})


def test_a_refusal_and_the_history_speak_plainly(client):
    section = opened(client, at={"A": {"name": "Aldermoor"}})
    assert "1 is taken to have left Aldermoor" in refusal(
        section, now="08:02", lock={"type": "cancel", "train": "1"}
    )
    assert client.put(f"{section.path}/timetable", json={"options": RECOVERY}).is_success
    assert section.get("/history")["items"][-1]["text"].startswith("The options were changed")


def test_a_late_cancellation_does_not_take_the_unit_of_a_train_that_is_under_way(client):
    section = opened(client, options=RECOVERY)
    section.disrupt("09:03", {"type": "cancellation", "train": "1"})
    assert (section.get()["set_aside"], section.past()["2", "E", "departure"]) == (["D1"], "09:00:00")


def test_a_section_that_was_stored_before_there_were_measures_opens(client, engine):
    section = opened(client)
    section.result(section.disrupt("07:55", BLOCKED))
    scenario = section.get("/scenario")
    older = "(state::jsonb - 'carried_out') #- '{findings,void_locks}'"
    with engine.begin() as connection:
        connection.execute(text(f"UPDATE sections SET state = {older}"))
    assert (section.get("/scenario"), section.report("07:56")["job_id"]) == (scenario, None)


def test_a_long_dwell_may_have_no_end(client):
    section = opened(client)
    dwell = {"type": "long_dwell", "station": "B", "start": "07:55", "min_dwell_s": 300}
    plan = section.result(section.disrupt("07:55", dwell))["plan"]
    assert plan["trains"][0]["calls"][1]["departure"][11:16] == "08:10"
    assert "stops at B take 5" in str(section.get("/history"))
    assert section.send("/disruptions/D1", "DELETE", now="08:00")["job_id"]


def test_a_blockage_of_one_line_may_have_no_end(client):
    scenario = shuttle(now="07:50", at={"C": {"crossovers": True}})
    for segment in scenario["network"]["segments"]:
        segment |= {"tracks": 4, "wrong_line": None}
    section = Section(client, **scenario)
    result = section.result(
        section.disrupt("07:55", BLOCKED | {"end": None, "direction": "down", "line": "main"})
    )
    assert (result["objective"]["value"], result["plan"]["trains"][0]["calls"][2]["line"]) == (0, "relief")
    assert "(down main line) is blocked from 08:00 until further notice" in str(section.get("/history"))


def test_a_turn_that_was_made_outlasts_new_times_and_the_next_day(client):
    section = opened(client)
    section.take(section.send("/locks", lock=TURN))
    section.send("/locks/L1", "DELETE", now="09:18")
    timetable = deepcopy(shuttle()["timetable"])
    timetable["trains"][1] = train("2", "E 9:00, D 9:05-9:06, C 9:10-9:11, B 9:15-9:16, A 9:22", fleet="emu")
    plan = section.result(section.send("/timetable", "PUT", timetable=timetable))["plan"]
    assert (stations(plan, "2"), ("1", "2", "B") in turns(plan)) == ("BA", True)

    receipt = section.send("/timetable", "PUT", timetable=timetable | {"date": "2030-03-05"})
    plan, old = section.result(receipt)["plan"], "{}@2030-03-04".format
    assert {(old(1), old(2), "B"), (old(2), old(3), "A"), ("1", "2", "E")} <= turns(plan)
    assert [stations(plan, name) for name in (old(1), old(2), "1")] == ["AB", "BA", "ABCDE"]
