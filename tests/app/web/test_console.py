"""The console, used as a dispatcher uses it."""

import gzip
import io
import json
import re
from xml.etree.ElementTree import fromstring

from openpyxl import load_workbook
from playwright.sync_api import expect

from app.examples import junction, main_line
from tests.app.api.clients import new_key
from tests.app.formats.timetables.samples import CALLS, text_of
from tests.app.support import eventually, late_leader, late_local, one_train, serving

QUICK = {"max_iterations": 100, "time_limit_s": 60}


def open_section(page, site, scenario, headers=None):
    """Gives its path."""
    scenario = scenario | {"options": QUICK | scenario.get("options", {})}
    section = site.client.post("v1/sections", json=scenario, headers=headers).json()["id"]
    page.goto(f"{site.url}#section={section}")
    return f"v1/sections/{section}"


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def tab(page, name):
    page.get_by_role("tab", name=name).click()
    return page.get_by_role("tabpanel")


def settled(page, revision):
    """The card, once its proposal for this revision is final."""
    expect(page.locator("#revision")).to_have_text(f"Revision {revision}")
    expect(page.locator("#proposal")).to_contain_text(re.compile("Ready|Proven best"))
    return page.locator("#proposal")


def take_refusals(page, *statuses):
    """Chromium logs each refused request as an error."""
    assert {re.search(r"status of (\d+)", error)[1] for error in page.errors} == set(map(str, statuses))
    page.errors.clear()


def saved_svg(page):
    with page.expect_download() as saving:
        press(page, "SVG")
    return fromstring(saving.value.path().read_bytes())


def test_from_an_example_to_an_accepted_plan(page, tmp_path, database_url, kernels):
    requested = []
    page.on("request", lambda request: requested.append(request.url))
    with serving(tmp_path, database_url) as service:
        assert "default-src 'none'" in page.goto(service.url).headers["content-security-policy"]
        page.get_by_role("button", name="A late local ahead of an express").click()
        card, orders = settled(page, 0), page.get_by_role("list", name="Orders")
        expect(page.locator("#connection")).to_contain_text("Live")
        expect(page.locator("#clock")).to_contain_text("07:55")
        expect(orders).to_contain_text(re.compile("Local at Brackwell.*New.*Express.*decide by"))

        press(page, "Lock Local at Brackwell")
        settled(page, 1)
        expect(orders).to_contain_text("Locked")
        press(page, "Accept")
        expect(card).to_contain_text("Accepted")
        expect(orders).to_contain_text("In force")
        expect(tab(page, "History").get_by_role("listitem")).to_have_count(3)

        page.get_by_label("Find a train").fill("local")
        page.keyboard.press("Enter")
        page.get_by_text("Speed advice").click()
        expect(page.get_by_role("tabpanel")).to_contain_text(
            re.compile("Why.*Aldermoor.*needs distances.*Calls")
        )
        page.reload()
        expect(page.get_by_role("heading", name="Local", exact=True)).to_be_visible()

        (section,) = service.client.get("/v1/sections").json()["items"]
        trains = service.client.get(f"/v1/sections/{section['id']}").json()["plan_in_force"]["trains"]
        page.goto("about:blank")
    leaves = {train["id"]: train["calls"][1]["departure"] for train in trains}
    assert leaves["Express"] < leaves["Local"]
    assert all(url.startswith(service.url) for url in requested)


def test_every_kind_of_incident_is_reported_and_one_is_tried_revised_and_cleared(page, site):
    path = open_section(page, site, main_line.BLOCKAGE | {"disruptions": []})
    form = page.get_by_role("dialog")

    def report(kind, action="Report", **fields):
        press(page, "Report incident")
        form.get_by_label("Kind").select_option(kind)
        if kind in ("blockage", "speed_restriction"):
            form.get_by_label("Segment").select_option(index=2)
        for label, value in fields.items():
            form.get_by_label(re.compile(f"^{label}")).fill(value)
        press(page, action)

    def incidents():
        expect(form).to_have_count(0)
        return site.client.get(path).json()["disruptions"]

    report("blockage", "What if", Until="0900")
    expect(page.locator("#proposal")).to_contain_text(re.compile("What if.*Costs"))
    assert incidents() == []
    press(page, "Apply it")
    settled(page, 1)

    report("speed_restriction", Until="08:00")
    expect(form.get_by_role("alert")).to_contain_text("end")
    take_refusals(page, 422)
    form.get_by_label("Until").fill("00:30")
    press(page, "Report")
    report("delay", Train="nobody")
    expect(form.get_by_label("Train")).to_have_attribute("aria-invalid", "true")
    press(page, "Cancel")
    report("delay", Train="IC107", Minutes="7")
    report("track_closure")
    report("cancellation", Train="L207")
    report("extra_train", Its="X1", Runs="IC101", Starts="10:15")
    blockage, restriction, delay, closure, cancellation, extra = incidents()
    assert blockage["end"].startswith("2026-03-10T09:00")
    assert restriction["end"].startswith("2026-03-11T00:30")
    assert (delay["train"], delay["station"], delay["seconds"]) == ("IC107", "Aldermoor", 420)
    assert (closure["station"], closure["track"], cancellation["train"]) == ("Brackwell", "1", "L207")
    assert extra["train"]["calls"][-1]["arrival"].startswith("2026-03-10T10:52")

    tab(page, "Incidents").get_by_role("button", name="Revise Blockage").click()
    form.get_by_label("Until").fill("09:10")
    press(page, "Revise")
    assert any(each["id"] == blockage["id"] and "T09:10" in each["end"] for each in incidents())
    page.get_by_role("button", name="Clear Blockage").click()
    form.get_by_label("Cleared at").fill("08:20")
    press(page, "Clear")
    assert "blockage" not in [each["type"] for each in incidents()]
    expect(page.locator("#clock")).to_contain_text("08:20")


def test_a_typed_time_falls_within_the_timetable_and_the_end_follows_the_start(page, site):
    day = one_train() | {"now": None, "disruptions": []}
    day["timetable"]["trains"][0]["calls"][-1]["arrival"] = "23:00"
    path = open_section(page, site, day)
    press(page, "Report incident")
    form = page.get_by_role("dialog")
    form.get_by_label("Segment").select_option(index=1)
    form.get_by_label("From").fill("2100")  # yesterday's is the nearer to 07:00
    expect(form).to_contain_text("21:00 to 21:30 (30 min)")
    press(page, "Report")
    settled(page, 1)
    (blockage,) = site.client.get(path).json()["disruptions"]
    assert (blockage["start"][:16], blockage["end"][:16]) == ("2026-03-02T21:00", "2026-03-02T21:30")


def test_a_train_that_was_only_assumed_to_have_left_can_be_delayed_and_reported(page, site):
    open_section(page, site, one_train() | {"now": "07:05", "disruptions": []})
    page.get_by_label("Find a train").fill("T1")
    page.keyboard.press("Enter")
    press(page, "Delay…")
    form = page.get_by_role("dialog")
    expect(form.get_by_role("checkbox")).to_have_count(0)
    form.get_by_label("Station").select_option("0")
    expect(form.get_by_role("checkbox")).to_be_checked()
    press(page, "Report")
    settled(page, 1)
    expect(page.get_by_role("row", name="A 07:10 +10")).to_be_visible()

    press(page, "Report a time…")
    form.get_by_label("At", exact=True).fill("07:12")
    form.get_by_label("Time now").fill("07:13")
    press(page, "Report")
    expect(page.get_by_role("row", name="A 07:12 ▪ +12")).to_be_visible()

    press(page, "Lock…")
    form.get_by_label("Station").select_option("0")
    press(page, "Lock")
    expect(page.locator("#messages")).to_contain_text("no effect")


def test_a_double_click_that_ends_on_accept_accepts_nothing(page, site):
    open_section(page, site, one_train())
    card, sent = settled(page, 0), []
    page.on("request", lambda request: request.url.endswith("/accept") and sent.append(request))
    page.get_by_role("button", name="Accept").hover()
    page.mouse.down(click_count=2)
    page.mouse.up(click_count=2)
    expect(tab(page, "History")).to_contain_text("created")
    assert sent == []
    press(page, "Accept")
    expect(card).to_contain_text("Accepted")
    assert len(sent) == 1


def test_an_order_is_overdue_until_it_is_given_and_then_is_past(page, site):
    path = open_section(page, site, one_train(tolerance_s=3600))
    card, orders = settled(page, 0), page.get_by_role("list", name="Orders")
    expect(card).to_contain_text("Decide by 07:15")
    site.client.post(f"{path}/actuals", json={"now": "07:15:30"}).raise_for_status()
    expect(card).to_contain_text("Overdue since 07:15")
    press(page, "Accept")
    expect(orders).to_contain_text("In force")
    site.client.post(f"{path}/actuals", json={"now": "07:45"}).raise_for_status()
    expect(orders).to_contain_text("Past")
    expect(page.get_by_role("tab", name="Orders 0")).to_be_visible()


def test_with_no_worker_the_last_proposal_stays_up_but_cannot_be_accepted(page, site):
    open_section(page, site, late_local())
    card = settled(page, 0)
    page.clock.install()
    site.stop_worker()
    press(page, "Lock Local at Brackwell")
    expect(card).to_contain_text("out of date")
    expect(page.get_by_role("button", name="Accept")).to_be_disabled()
    expect(page.get_by_role("button", name="Unlock Local at Brackwell")).to_be_focused()
    page.clock.fast_forward(6000)
    expect(card).to_contain_text("No worker")


def test_the_keyboard_alone_moves_the_graph_picks_a_train_and_accepts_an_alternative(page, site):
    path = open_section(page, site, late_leader(front=["delay", "late_trains"]))
    card, graph = settled(page, 0), page.get_by_role("application")
    opening = graph.get_attribute("aria-label")
    page.keyboard.press("g")
    page.keyboard.press("+")
    expect(graph).not_to_have_attribute("aria-label", opening)
    page.keyboard.press("Home")
    expect(graph).to_have_attribute("aria-label", opening)
    page.keyboard.press("n")
    expect(page.get_by_role("heading", name="X", exact=True)).to_be_visible()

    def tab_to(control):
        for _ in range(60):
            page.keyboard.press("Tab")
            if control.evaluate("control => control === document.activeElement"):
                return control
        raise AssertionError("Tab never reaches it")

    page.keyboard.press("4")
    before = tab_to(page.get_by_role("radio", checked=True)).get_attribute("data-key")
    page.keyboard.press("ArrowDown")
    (other,) = [each for each in page.get_by_role("radio").all() if each.get_attribute("data-key") != before]
    point = other.get_attribute("data-key")
    expect(card).to_contain_text(f"alternative {other.locator('..').inner_text()[-1]}")
    expect(other).to_be_focused()
    tab_to(page.get_by_role("button", name="Accept"))
    page.keyboard.press("Enter")
    expect(card).to_contain_text("Accepted")
    assert site.client.get(path).json()["accepted"]["point"] == point


def test_a_train_named_script_is_text_in_the_page_and_in_the_svg(page, site):
    name = "<script>alert(1)</script>"
    page.on("dialog", lambda _: page.errors.append("a script ran"))
    scenario = json.loads(json.dumps(late_local()).replace('"Local"', json.dumps(name)))
    scenario["network"]["name"] = "<img src=x>北京南"
    open_section(page, site, scenario)
    settled(page, 0)
    expect(page.get_by_role("heading", level=1)).to_have_text("<img src=x>北京南")
    press(page, f"{name} at Brackwell")
    expect(tab(page, "Train").get_by_role("heading", level=2)).to_have_text(name)
    expect(tab(page, "Incidents")).to_contain_text(name)
    assert page.locator("body script, h1 img").count() == 0
    svg = saved_svg(page)
    assert name in svg.itertext()
    assert not [element for element in svg.iter() if "script" in element.tag]


def test_a_train_has_speed_advice_and_a_click_picks_one_on_another_route(page, site):
    path = open_section(page, site, junction.SCENARIO)
    settled(page, 0)
    job = site.client.get(path).json()["proposal"]["job_id"]
    eventually(
        lambda: site.client.get(f"v1/jobs/{job}/advice?train=X11").status_code == 200
    )  # it is compiled
    page.get_by_label("Find a train").fill("X11")
    page.keyboard.press("Enter")
    page.get_by_text("Speed advice").click()
    expect(page.get_by_role("tabpanel")).to_contain_text(re.compile("kWh.*Power to.*Brake to a stand"))

    keys = page.locator("#legend svg").evaluate_all("keys => keys.map((key) => key.innerHTML)")
    assert len(set(keys)) == len(site.client.get(f"{path}/graph-data").json()["groups"]) > 1

    page.get_by_label("Route").select_option("2")
    page.get_by_label("Direction").select_option("up")
    box, tooltip = page.get_by_role("application").bounding_box(), page.locator("#tooltip")
    for x in range(0, int(box["width"]), 12):
        page.mouse.move(box["x"] + box["width"] - x - 1, box["y"] + box["height"] * 0.75)
        if tooltip.is_visible():
            break
    page.mouse.down()
    page.mouse.up()
    expect(page.get_by_role("heading", name="B32", exact=True)).to_be_visible()


def test_a_key_is_asked_for_and_a_viewer_can_only_look(page, site, engine):
    dispatcher, viewer = new_key(engine, "dispatcher"), new_key(engine, "viewer")
    open_section(page, site, late_local(), dispatcher)

    def sign_in(headers):
        page.get_by_label("API key").fill(headers["Authorization"].removeprefix("Bearer "))
        press(page, "Sign in")

    sign_in({"Authorization": "wrong"})
    expect(page.get_by_role("dialog").get_by_role("alert")).to_contain_text("key")
    sign_in(viewer)
    card = settled(page, 0)
    expect(page.get_by_role("list", name="Orders")).to_contain_text("Brackwell")
    expect(page.get_by_role("button", name=re.compile("Accept|Lock|Report|Solve"))).to_have_count(0)
    press(page, "Forget key")
    sign_in(dispatcher)
    press(page, "Accept")
    expect(card).to_contain_text("Accepted by dispatcher")
    take_refusals(page, 401)


def test_an_acceptance_that_another_desk_overtakes_changes_nothing_and_says_so(page, site):
    path = open_section(page, site, one_train())
    card = settled(page, 0)

    def overtake(route):
        site.client.post(f"{path}/locks", json={"lock": hold}).raise_for_status()
        route.continue_()

    hold = {"type": "hold", "train": "T1", "station": "B", "until": "07:50"}
    page.route("**/accept", overtake)
    press(page, "Accept")
    expect(card.get_by_role("alert")).to_contain_text("Nothing was accepted")
    take_refusals(page, 409)
    settled(page, 1)
    expect(tab(page, "Incidents")).to_contain_text("T1 is held at B until 07:50")
    assert site.client.get(path).json()["accepted"] is None


def test_a_lost_connection_is_shown_and_mended(page, site):
    path = open_section(page, site, one_train())
    settled(page, 0)
    site.stop()
    expect(page.locator("#connection")).to_contain_text("Connection lost")
    expect(page.get_by_role("button", name="Accept")).to_be_disabled()
    site.start()
    site.client.post(f"{path}/actuals", json={"now": "06:58"}).raise_for_status()
    expect(page.locator("#clock")).to_contain_text("06:58")
    expect(page.locator("#connection")).to_contain_text("Live")
    site.client.delete(path)
    expect(page.locator("#proposal")).to_contain_text("deleted")
    assert all("Failed to load resource" in error for error in page.errors)
    page.errors.clear()


def test_a_scenario_and_a_timetable_are_imported_and_listed(page, site):
    def choose(name, content):
        press(page, "Import a file")
        file = {"name": name, "mimeType": "application/octet-stream", "buffer": content}
        page.get_by_label("Files", exact=True).set_input_files(file)
        press(page, "Import")

    page.goto(site.url)
    choose("day.json.gz", gzip.compress(json.dumps(one_train(**QUICK)).encode()))
    settled(page, 0)
    page.go_back()
    choose("calls.csv", text_of(CALLS).encode())
    expect(page.get_by_role("dialog").get_by_role("alert")).not_to_be_empty()
    take_refusals(page, 422)
    page.get_by_label("Service day").fill("2026-03-02")
    page.get_by_label("Time zone").fill("Asia/Shanghai")
    press(page, "Import")
    press(page, "Open as a section")
    expect(page.locator("#proposal")).to_contain_text("Timetable")
    expect(page.get_by_role("heading", level=1)).to_have_text("calls")
    page.get_by_role("link", name="railmend").click()
    expect(page.locator("#sections").get_by_role("link")).to_have_count(2)


def test_all_that_is_shown_of_a_retimed_plan_is_of_the_plan_in_force(page, site):
    path = open_section(page, site, late_local(tolerance_s=3600))
    card, orders = settled(page, 0), page.get_by_role("list", name="Orders")
    proposed = site.client.get(f"v1/jobs/{site.client.get(path).json()['proposal']['job_id']}/plan").json()
    reports = [
        {"train": "Local", "station": "Aldermoor", "departure": "08:16"},
        {"train": "Express", "station": "Aldermoor", "departure": "08:23"},
    ]
    site.client.post(f"{path}/actuals", json={"now": "08:23", "actuals": reports}).raise_for_status()
    expect(page.locator("#clock")).to_contain_text("08:23")
    press(page, "Accept")
    expect(card).to_contain_text("retimed")

    # A solve that keeps the plan in force says what its orders and delays are.
    kept = site.client.get(f"{path}/scenario").json() | {"options": {"solver": "keep_order"}}
    job = site.client.post("v1/jobs", json=kept).json()["id"]
    in_force = site.client.get(f"v1/jobs/{job}/plan", params={"wait": 60}).json()
    assert in_force["plan"] == site.client.get(path).json()["plan_in_force"]
    (order,) = in_force["orders"]
    assert order["until"] != proposed["orders"][0]["until"]
    expect(orders).to_contain_text(order["text"])
    expect(orders.locator("time")).to_contain_text(order["due"][11:16])
    value = in_force["objective"]["value"]
    assert value > proposed["objective"]["value"]
    expect(card.get_by_role("definition").first).to_have_text(f"{value / 60:g} min")

    panel = tab(page, "Train")
    for train in in_force["delays"]:
        cells = panel.get_by_role("row", name=train["train"]).get_by_role("cell")
        expect(cells.nth(1)).to_have_text(f"{train['final_delay_s'] / 60:g} min")
        expect(cells.nth(2)).to_have_text(f"{train['max_delay_s'] / 60:g} min")
    press(page, "Local")
    why = site.client.get(f"v1/jobs/{job}/why", params={"train": "Local"}).json()
    expect(panel).to_contain_text(why["trains"][0]["text"])
    tab(page, "Orders")
    with page.expect_download() as saving:
        press(page, "Excel")
    workbook = load_workbook(io.BytesIO(saving.value.path().read_bytes()))
    assert workbook["Orders"]["F2"].value == order["text"]
    assert dict(workbook["Summary"].values)["Value"] == value


def test_a_hold_that_retiming_has_made_needless_is_not_listed(page, site):
    path = open_section(page, site, one_train(tolerance_s=3600))
    card, orders = settled(page, 0), page.get_by_role("list", name="Orders")
    expect(orders).to_contain_text("until 07:40")
    report = {"train": "T1", "station": "B", "arrival": "07:41"}  # the line is open again
    site.client.post(f"{path}/actuals", json={"now": "07:41", "actuals": [report]}).raise_for_status()
    expect(page.locator("#clock")).to_contain_text("07:41")
    press(page, "Accept")
    expect(card).to_contain_text("retimed")
    expect(page.get_by_role("tabpanel")).to_contain_text("This plan needs no orders.")
