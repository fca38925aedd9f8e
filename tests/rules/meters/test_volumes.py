from datetime import date
from decimal import Decimal

from oblik.rules.groups.dossier import Certified, Contract, Dossier
from oblik.rules.meters.registers import Registers, Total, wall_of
from oblik.rules.meters.volumes import less_sub_consumers, point_periods, register_volumes
from oblik.rules.parameters import Terms
from oblik_schemas.messages import Attachment, Meter

CONTRACT = Contract(0, "P", "b")


def test_a_months_volume_has_the_ratio_and_the_losses_of_every_hour():
    point = Attachment("M", meter=Meter(Decimal(10), loss_percent=Decimal(2), no_load_w=100))
    totals = [Total(0, wall_of(date(2026, month, 1)), Decimal(kwh)) for month, kwh in ((4, 0), (5, 100))]
    found = register_volumes("S", Dossier([CONTRACT], points=[point]), {"M": Registers(totals, [point], Terms())})
    assert found == {"2026-04": 1_020_000 + 720 * 100}


def test_a_sites_own_id_serves_on_the_days_that_no_point_does():
    dossier = Dossier([CONTRACT], points=[Attachment("M", start=date(2026, 4, 11))])
    periods = [
        (point.point, start[0].day, end[0].day) for point, (start, end) in point_periods("S", dossier, "2026-04")
    ]
    assert periods == [("S", 1, 11), ("M", 11, 1)]


def test_a_parent_has_a_volume_only_where_its_sub_consumer_has_one():
    child = Dossier([Contract(0, "P", "b", parent="S")], [Certified(0, "2026-04", 30)])
    family = {"S": Dossier([CONTRACT], children=["C"]), "C": child}
    assert less_sub_consumers({"2026-04": 100, "2026-05": 100}, "S", family) == {"2026-04": 70}
