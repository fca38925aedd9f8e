"""Reading results over HTTP. The grid is the example of the balance: 1000 kWh an hour, losses 0.1 x 1.2."""

from urllib.parse import quote

import pytest

from tests.harness.rig import bearer, days, reading, site

DAY, GAP = "2026-03-01", "2026-03-02"
Q, ODD = "ТОВ «Світло/Захід»", "12/3 а?#%"


def path(*parts, safe=""):
    return "/v1/" + "/".join(quote(str(part), safe=safe) for part in parts)


@pytest.fixture
def http(rig):
    """Three settled days. ODD misses the second."""
    rig.start("2026-03-04T09:00")
    rig.send("parties", {"party": "P", "name": "Перший"})
    rig.send(
        "sites", site("A1", consumer="Хлібозавод"), site("A2"), site(ODD, Q), site("B1", "P", "b"), site("B2", Q, "b")
    )
    rig.send("volumes", *({"site": name, "month": "2026-01", "kwh": kwh} for name, kwh in (("B1", 200), ("B2", 100))))
    rig.send("coefficients", {"period": "2026-03", "coefficient": "0.1"}, {"period": DAY, "coefficient": "1.2"})
    loads = {"GRID": 1000, "A1": 250, "A2": 50, ODD: 100}
    rows = [reading(point, day, kwh) for day in days(DAY, "2026-03-03") for point, kwh in loads.items()]
    rig.send("readings", *(row for row in rows if (row["point"], row["day"]) != (ODD, GAP)))
    rig.tick()
    with rig.serving() as client:
        yield client


def read(http, *parts, **params):
    return http.get(path(*parts), params=params).raise_for_status().json()


def one_by_one(http, *parts):
    items, after = [], {}
    while True:
        page = read(http, *parts, limit=1, **after)
        assert len(page["items"]) <= 1
        items += page["items"]
        if page["next"] is None:
            return items
        after = {"after": page["next"]}


def test_balance_and_graphs_have_the_values_of_the_example(http):
    balance = read(http, "balances", DAY)
    assert balance["hours"][0] == {
        "start": "2026-02-28T22:00:00Z",
        "inflow_wh": 1_000_000,
        "a_wh": 400_000,
        "a1_wh": 0,
        "b_wh": 480_000,
        "computed_losses_wh": 120_000,
        "residual_wh": 480_000,
        "losses_wh": 120_000,
        "wholesale_wh": 120_000,
    }
    assert (balance["status"], balance["suppliers"]) == ("operational", {"P": 24 * 620_000, Q: 24 * 260_000})
    graph = read(http, "suppliers", Q, "graphs", DAY)
    assert {(hour["a_wh"], hour["b_wh"], hour["total_wh"]) for hour in graph["hours"]} == {(100_000, 160_000, 260_000)}
    [period] = read(http, "suppliers", Q, "shares", "2026-03")["periods"]
    assert graph["share"] == period["share"] == {"numerator": 1, "denominator": 3}
    inputs = read(http, "months", "2026-03", "inputs")
    assert inputs["coefficients"] == {"2026-03": "0.1", DAY: "1.2"}
    assert [own["day"] for own in read(http, "balances", **{"from": GAP, "to": GAP})["items"]] == [GAP]
    assert read(http, "status")["operational_through"] == "2026-03-03"


def test_every_version_stays_readable_and_equals_its_event(rig, http):
    for point, kwh in ((ODD, 110), ("A1", 251), (ODD, 120)):
        http.post("/v1/readings", json=reading(point, GAP, kwh))
        rig.drain()
    for supplier in ("P", Q):
        events = rig.events(supplier, "graphs", type="graph", day=GAP)
        assert len(events) >= 4
        for event in events:
            assert read(http, "suppliers", supplier, "graphs", GAP, version=event["version"]).items() <= event.items()
        told = [{name: event[name] for name in ("day", "version", "status", "cause")} for event in events]
        assert read(http, "suppliers", supplier, "graphs", GAP, "versions")["items"] == told
    versions = read(http, "balances", GAP, "versions")["items"]
    metered = [read(http, "balances", GAP, version=own["version"])["hours"][0]["a_wh"] for own in versions]
    assert metered[-4:] == [400_000, 410_000, 411_000, 421_000]
    own = [read(http, "sites", ODD, "graphs", GAP, version=number) for number in (1, 2, 3)]
    assert [(graph["wh"][0], len(graph["substituted_hours"])) for graph in own] == [
        (100_000, 24),
        (110_000, 0),
        (120_000, 0),
    ]
    assert [raw["wh"][0] for raw in read(http, "points", ODD, "readings", GAP)["received"]] == [110_000, 120_000]


def test_version_that_a_graph_never_had_is_not_answered_with_another(rig, http):
    # One Wh more of inflow, taken by a site of Q, changes the balance and nothing of P.
    before = read(http, "suppliers", "P", "graphs", DAY)["version"]
    rig.send("readings", reading("GRID", DAY, 1000.001, received_at="2026-03-03T00:00+02:00"))
    rig.send("readings", reading(ODD, DAY, 100.001, received_at="2026-03-03T00:00+02:00"))
    latest = read(http, "balances", DAY)["version"]
    had = {own["version"] for own in read(http, "suppliers", "P", "graphs", DAY, "versions")["items"]}
    assert latest not in had
    assert before in had
    assert http.get(path("suppliers", "P", "graphs", DAY), params={"version": latest}).status_code == 404


def test_notice_stands_until_the_reading_comes(rig, http):
    [notice] = read(http, "suppliers", Q, "graphs", GAP, "substitutions")["items"]
    assert (notice["site"], notice["reason"]) == (ODD, "not-received")
    assert [(hour["method"], hour["wh"]) for hour in notice["hours"]] == [("recent-day", 100_000)] * 24
    http.post("/v1/readings", json=reading(ODD, GAP, 150))
    rig.drain()
    assert read(http, "suppliers", Q, "graphs", GAP, "substitutions")["items"] == []
    assert [e["state"] for e in read(http, "suppliers", Q, "events", "notices")["items"]] == ["issued", "withdrawn"]
    alerts = read(http, "months", "2026-03", "alerts", day=GAP)["items"]
    assert [(alert["code"], alert["subject"]) for alert in alerts] == [("large-correction", ODD)]


def test_site_is_found_and_says_where_it_stands(http):
    standing = read(http, "sites", ODD, "standing")
    assert [standing[name] for name in ("group", "good_days_in_a_row", "bad_days", "next_group")] == ["a", 1, 1, "a"]
    assert read(http, "sites", ODD, "history")[0]["bad_days"] == [GAP]
    assert read(http, "sites", ODD)["periods"][0]["supplier"] == Q
    for text, found in (("хлібо", ["A1"]), ("a", ["A1", "A2"]), ("/3 А", [ODD]), ("%", [ODD]), ("немає", [])):
        assert [own["site"] for own in read(http, "sites", q=text)["items"]] == found


def test_slash_in_an_id_may_be_left_as_it_is(rig, http):
    own = bearer(rig.token("supplier", Q))
    assert http.get(path("suppliers", Q, "graphs", DAY, safe="/"), headers=own).json()["supplier"] == Q
    assert http.get(path("sites", ODD, "graphs", DAY, safe="/"), headers=own).json()["site"] == ODD


def test_pages_of_one_add_up_to_the_whole_list(rig, http):
    rig.send("points", {"point": "GRID 2", "boundary": "adjacent"})
    rig.send("readings", reading("X", DAY), reading("Y", DAY))
    lists = [
        ("balances",),
        ("balances", DAY, "versions"),
        ("suppliers",),
        ("suppliers", Q, "graphs"),
        ("suppliers", "P", "graphs", DAY, "versions"),
        ("suppliers", "P", "graphs", DAY, "sites"),
        ("sites",),
        ("boundary-points",),
        ("waiting",),
        ("months", "2026-03", "alerts"),
    ]
    for parts in lists:
        whole = read(http, *parts)["items"]
        assert len(whole) > 1, parts
        assert one_by_one(http, *parts) == whole, parts


def test_feed_is_read_from_an_offset_in_pages_of_bounded_size(rig, http, monkeypatch):
    monkeypatch.setattr("oblik_gateway.routes.suppliers._PAGE_BYTES", 1)
    events = rig.events("P", "graphs")
    for offset, event in enumerate(events):
        assert read(http, "suppliers", "P", "events", "graphs", offset=offset) == {
            "items": [event],
            "next_offset": offset + 1,
        }
    ended = read(http, "suppliers", "P", "events", "graphs", offset=len(events))
    assert ended == {"items": [], "next_offset": len(events)}


def test_what_is_absent_is_404_and_what_is_malformed_is_422(http):
    absent = ["balances/2026-02-01", f"balances/{DAY}?version=999", "sites/Z", "sites/Z/standing", "sites/Z/history"]
    absent += [f"suppliers/Z/graphs/{DAY}", "suppliers/Z/shares/2026-03", f"points/Z/readings/{DAY}"]
    absent += ["suppliers/P/shares/2031-01", "suppliers/P/shares/2020-01"]
    assert {own: http.get(f"/v1/{own}").status_code for own in absent} == dict.fromkeys(absent, 404)
    malformed = {"balances/2026-02-30": "day", "balances?limit=0": "limit", "balances?from=1": "from"}
    malformed |= {"months/2026-3/alerts": "month", f"balances/{DAY}?version=0": "version"}
    assert {own: http.get(f"/v1/{own}").json()["detail"][0]["loc"][-1] for own in malformed} == malformed


def test_closed_month_reads_the_same(rig, http):
    parts = [("balances", GAP), ("suppliers", Q, "graphs", GAP, "sites"), ("suppliers", Q, "shares", "2026-03")]
    parts += [("suppliers", Q, "graphs", GAP, "substitutions"), ("points", ODD, "readings", GAP)]
    parts += [("balances", GAP, "versions"), ("suppliers", Q, "graphs", GAP), ("sites", ODD, "graphs", GAP)]
    before = [read(http, *own) for own in parts]
    rig.tick("2026-05-10T09:00")
    rig.close("2026-03")
    rig.close("2026-04")
    assert list((rig.installation.store.config.data / "archive").rglob("*.parquet"))
    assert [read(http, *own) for own in parts] == before
