"""Work on the graph itself: each change is priced first, can be undone, and has a keyboard way."""

import re

from playwright.sync_api import expect

from app.examples.main_line import BLOCKAGE
from tests.support.console import (
    drag,
    find,
    keys,
    on_graph,
    open_section,
    press,
    settled,
    submit,
    take_refusals,
)
from tests.support.railways.results import DEPOTS, FIRE, line

# L203 calls at Brackwell from 08:15 to 08:16, and at Corvale from 08:27 to 08:29, on track 3.
QUIET = BLOCKAGE | {"disruptions": [], "options": {"max_iterations": 20}}


def priced(page, words):
    card = page.locator("#proposal")
    expect(card).to_contain_text(re.compile(f"What if{words}(Costs|Saves) "))
    return card


def locks(site, path):
    found = site.client.get(path).json()["locks"]
    return [
        (lock["type"], lock["train"], lock.get("track") or lock.get("until", "")[11:16]) for lock in found
    ]


def test_a_dragged_departure_is_priced_held_moved_again_and_undone(page, site):
    path = open_section(page, site, QUIET)
    find(page, "L203")
    drag(page, on_graph(page, "Corvale", "08:29"), on_graph(page, "Corvale", "08:33"))
    priced(page, "L203 is held at Corvale until 08:33.")
    assert locks(site, path) == []
    press(page, "Apply it")
    settled(page, 1)

    drag(page, on_graph(page, "Corvale", "08:33"), on_graph(page, "Corvale", "08:31"))
    priced(page, "L203 is held at Corvale until 08:31.")
    press(page, "Apply it")
    settled(page, 2)
    assert locks(site, path) == [("hold", "L203", "08:31")]
    for revision, left in (3, [("hold", "L203", "08:33")]), (4, []):
        press(page, "Undo")
        expect(page.locator("#revision")).to_have_text(f"Revision {revision}")
        assert locks(site, path) == left
    expect(page.get_by_role("button", name="Undo")).to_be_disabled()


def test_the_keyboard_builds_up_a_trial_and_undo_spares_another_desks_change(page, site):
    path = open_section(page, site, QUIET)
    find(page, "L203")
    keys(page, "d", "d", "ArrowLeft", "Shift+ArrowRight", "Enter")
    priced(page, "L203 is held at Brackwell until 08:21.")
    keys(page, "d", "ArrowUp")  # track 2 is for up trains, and is passed over
    expect(page.locator("#edit-text")).to_have_text("L203 uses track 1 at Corvale.")
    keys(page, "Enter")
    priced(page, "L203 is held at Brackwell until 08:21. L203 uses track 1 at Corvale.")
    keys(page, "Control+z")
    priced(page, "L203 is held at Brackwell until 08:21.")
    keys(page, "Control+Enter")
    settled(page, 1)

    (lock,) = site.client.get(path).json()["locks"]
    site.client.post(f"{path}/locks", json={"lock": lock | {"until": "08:25"}}).raise_for_status()
    keys(page, "u")
    expect(page.locator("#messages")).to_contain_text("That cannot be undone")
    take_refusals(page, 412)
    assert locks(site, path) == [("hold", "L203", "08:25")]


def test_a_marked_stretch_is_blocked_and_is_cleared_only_on_purpose_once_it_has_begun(page, site):
    path = open_section(page, site, QUIET)
    press(page, "Block")
    page.get_by_label("Line to block").select_option(label="Towards Aldermoor")
    drag(page, on_graph(page, "Eastholt", "08:50"), on_graph(page, "Corvale", "08:40"))
    priced(
        page, re.escape("Corvale \N{EN DASH} Eastholt is blocked towards Corvale, 08:40 to 08:50 (10 min).")
    )
    press(page, "Apply it")
    settled(page, 2)
    blocked = site.client.get(path).json()["disruptions"]
    assert [(each["from"], each["direction"], each["end"][11:16]) for each in blocked] == [
        ("Corvale", "up", "08:50"),
        ("Dunmere", "up", "08:50"),
    ]
    site.client.post(f"{path}/actuals", json={"now": "08:41"}).raise_for_status()
    expect(page.locator("#clock")).to_contain_text("08:41")
    press(page, "Undo")
    submit(page, "Clear")
    assert site.client.get(path).json()["disruptions"] == []

    keys(page, "g", "b", "ArrowUp", "ArrowRight", "Shift+ArrowLeft")
    expect(page.locator("#edit-text")).to_contain_text(re.compile("^Brackwell . Corvale .* 08:42 to 09:11"))
    keys(page, "Escape")
    expect(page.locator("#edit-text")).to_be_empty()


def test_a_click_or_a_key_turns_a_train_short(page, site):
    path = open_section(page, site, line(FIRE, at=DEPOTS, now="07:50", options={}))
    settled(page, 0)
    find(page, "1")
    page.mouse.click(*on_graph(page, "A", "08:00"))
    expect(page.locator("#edit-text")).to_contain_text("1 leaves A at 08:00")
    expect(page.get_by_role("button", name="Turn short here")).to_have_count(0)
    keys(page, "d", "t")
    priced(page, "1 terminates at B, and forms the first possible train back.")
    press(page, "Undo")
    settled(page, 0)
    press(page, "Turn short here")
    priced(page, "1 terminates at B.*")
    press(page, "Apply it")
    settled(page, 1)
    assert locks(site, path) == [("short_turn", "1", "")]


def test_a_stay_is_dragged_to_another_track_of_the_platform_chart_if_that_suits_it(page, site):
    path = open_section(page, site, QUIET)
    expect(page.locator("#proposal")).to_contain_text("Plan in force")
    page.mouse.click(80, on_graph(page, "Corvale", "08:28")[1])
    chart = page.get_by_role("application", name="Platform occupation of Corvale")
    box, (x, _) = chart.bounding_box(), on_graph(page, "Corvale", "08:28")
    rows = {track: (x, box["y"] + (track - 0.5) * box["height"] / 6) for track in range(1, 7)}
    page.mouse.move(*rows[3])
    expect(page.locator("#chart-tooltip")).to_have_text("L203 · 08:27 to 08:29 · track 3")
    drag(page, rows[3], rows[2])
    expect(page.locator("#messages")).to_contain_text("Track 2 cannot take L203: up trains only.")
    drag(page, rows[3], rows[1])
    priced(page, "L203 uses track 1 at Corvale.")
    expect(page.locator("#messages")).to_be_empty()
    press(page, "Apply it")
    settled(page, 1)
    assert locks(site, path) == [("track", "L203", "1")]
    page.reload()
    expect(chart).to_be_visible()

    find(page, "L205")
    press(page, "Lock…")
    page.get_by_label("Kind").select_option("track")
    page.get_by_label("Station").select_option(label="Corvale, 08:59")
    expect(page.get_by_label("Track", exact=True).get_by_role("option")).to_have_text(["1", "3"])


def test_a_unit_that_turns_holds_its_track_in_the_platform_chart(page, site):
    open_section(page, site, line(at=DEPOTS, now="07:50", options={}))
    press(page, "Platforms")
    page.get_by_label("Platforms of").select_option("E")
    page.locator("#chart").press("n")
    expect(page.locator("#chart-spoken")).to_have_text(re.compile(r"^4 · 08:00"))
    keys(page, "n")
    expect(page.locator("#chart-spoken")).to_have_text("1 → 2 · 08:20 to 09:00")
