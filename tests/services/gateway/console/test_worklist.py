"""The worklist, as the operator uses it."""

from tests.harness.rig import reading
from tests.services.gateway.console.world import ODD_ID, hidden_fields, links, text

MARCH = "2026-03"


def test_alerts_are_accepted_singly_and_in_bulk_and_reopened_and_every_link_opens(world):
    rig = world.rig
    rig.send("readings", reading(ODD_ID, "2026-03-10", 0), reading(ODD_ID, "2026-03-11", 0))
    rig.send("readings", reading("secret-a", "2026-03-12", [900]), reading("nobody", "2026-03-12"))
    rig.send("readings", reading("mover", "2026-03-12", direction="out"), reading("GRID", "2026-03-13", [0]))
    rig.send("volumes", {"site": "secret-b", "month": MARCH, "kwh": 93_000}, {"site": "gone", "month": MARCH, "kwh": 5})
    operator = world.visitor("operator")
    page = operator.page("alerts", month=MARCH)
    words = text(page).partition("At stake")[2]
    assert words.index("An unusual volume") < words.index("A meter is stuck at zero") < words.index("A spike")
    assert "The meter shows zero all day, against a usual 1,200 kWh." in words
    pages = {link for link in links(page) if not link.startswith("/console/language")}
    assert [link for link in pages if operator.get(link).status_code != 200] == []
    assert "Holding the close" in text(operator.page())
    assert not any("/do/" in link for link in links(world.visitor("viewer").page("alerts", month=MARCH)))

    [link] = (link for link in links(operator.page("alerts", month=MARCH, code="spike")) if "accept-alert?" in link)
    form = hidden_fields(operator.get(link))
    assert "Saved" in text(operator.act("accept-alert", **form))
    assert "has changed or ended" in text(operator.act("accept-alert", **form))
    assert "name the alerts" in text(operator.act("accept-alerts", month=MARCH))
    assert operator.act("accept-alerts", month=MARCH, metering_operator="M", to="soon").status_code == 422
    operator.act("accept-alerts", month=MARCH, metering_operator="M", to="2026-03-11")
    accepted = operator.page("alerts", month=MARCH, state="accepted")
    reopening = [link for link in links(accepted) if "reopen-alert" in link]
    assert (len(reopening), "by a letter" in text(accepted)) == (2, True)
    operator.act("reopen-alert", **hidden_fields(operator.get(reopening[0])))
    assert "against a usual 1,200 kWh" in text(operator.page("alerts", month=MARCH))


def test_withdrawing_takes_all_of_an_items_days_and_a_boundary_points_volume_can_be_entered(world):
    world.rig.send("readings", reading(ODD_ID, "2026-03-10", 0), reading(ODD_ID, "2026-03-11", 0))
    operator = world.visitor("operator")
    [link] = (link for link in links(operator.page("alerts", month=MARCH, code="stuck-at-zero")) if "withdraw?" in link)
    assert 'value="2026-03-11"' in operator.get(link).text
    form = hidden_fields(operator.get(link))
    for wrong in ("2026-03-09", "2026-04-10", "soon"):
        assert operator.act("withdraw", **form, to=wrong).status_code == 422
    operator.act("withdraw", **form, to="2026-03-11")
    assert all(sum(world.rig.graph(ODD_ID, day).wh) for day in ("2026-03-10", "2026-03-11"))

    assert operator.act("volume", site="nobody", month=MARCH, kwh="5").status_code == 422
    assert "Saved" in text(operator.act("volume", site="GRID", month=MARCH, kwh="5"))
