"""A supplier is told of no consumer but those of its own days."""

from oblik.plan.computing import _sites
from tests.harness.reports import P, small_grid, tables
from tests.harness.rig import bearer, site


def test_consumer_who_takes_a_site_over_is_not_named_to_the_earlier_supplier(rig):
    small_grid(rig, "2026-03-23T09:00", "2026-03-22", "2026-03-21", without={("PA", "2026-03-20")})
    rig.send("sites", site("PA", "QUASAR", consumer="Successor", start="2026-04-16", pays_via_supplier=False))
    rig.tick("2026-03-23T17:00", duties=True)
    for period, kind in [("2026-03-22", "daily-graph"), ("2026-03-20", "substitutions"), ("2026-04", "group-a-list")]:
        assert [row["consumer"] for row in tables(rig, period, kind, P)["sites"]] == ["=1+1"], kind
    planned = next(row for row in _sites(rig.view, rig.installation.situation(), "2026-04") if row.site == "PA")
    assert (planned.consumer, planned.voltage_class, planned.pays_via_supplier) == ("=1+1", 1, True)
    assert "Successor" not in str([rig.events("P", feed) for feed in ("graphs", "sites", "notices")])
    supplier = bearer(rig.token("supplier", "P"))
    with rig.serving() as api:
        answers = [api.get(f"/v1/sites/PA{path}", headers=supplier) for path in ("", "/history", "/standing")]
    assert [(answer.status_code, "Successor" in answer.text) for answer in answers] == [
        (403, False),
        (200, False),
        (200, False),
    ]
