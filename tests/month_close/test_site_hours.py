import shutil

from oblik.month_close.site_hours import site_hours_path, site_stretches
from oblik.operations.rebuild import rebuild
from oblik_cli.stack.wiring import workers
from tests.harness.reports import small_grid


def test_run_with_no_hours_by_site_says_so_and_gets_them_in_a_rebuild(rig, monkeypatch):
    monkeypatch.setenv("OBLIK_ACCEPT_DATA_LOSS", "true")
    small_grid(rig, "2026-04-02T09:00", "2026-03-31", "2026-04-03").tick()
    rig.close("2026-03")
    path = site_hours_path(rig.view, "2026-03", 1)
    stretches = list(site_stretches(path, "P", None))
    assert stretches == [("PA", "P", "a", 1, 31, [10_000] * 743)]
    shutil.rmtree(path)
    with rig.serving() as api:
        assert api.get("/v1/sites/PA/graphs?final=true").json()["code"] == "no-site-hours"
    rebuild(rig.installation, workers())
    assert list(site_stretches(path, "P", None)) == stretches
