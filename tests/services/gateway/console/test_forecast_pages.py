"""The forecast's pages, with a forecast whose day has come."""

from tests.harness.rig import reading
from tests.services.gateway.console.world import text

SETTINGS = {"duties_from": "2027-01-01"}


def test_forecast_is_shown_with_its_band_and_later_against_what_came(world):
    world.rig.tick("2026-04-03T09:00", duties=True)
    visitor = world.visitor("operator")
    page = visitor.page("forecast")
    assert page.text.count('<rect class="band"') == 24
    assert "Past forecasts" not in text(page)

    world.rig.set_clock("2026-04-05T08:00")
    world.rig.send("readings", reading("GRID", "2026-04-03", 1000), reading("GRID", "2026-04-04", 1250))
    world.rig.tick("2026-04-05T09:00", duties=True)
    assert "24,000.000 30,000.000 20.00% 20.00% 0" in text(visitor.page("forecast", day="2026-04-04"))
    assert "Past forecasts" in text(world.visitor("supplier").page("supplier/forecast"))
