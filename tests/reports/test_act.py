from python_calamine import CalamineWorkbook

from oblik.reports.editions import list_reports, report_file
from tests.harness.reports import P, small_grid


def test_act_has_its_number_place_and_signatories_and_is_marked_once_superseded(rig):
    small_grid(rig, "2026-04-07T07:00", "2026-04-06", "2026-04-07", place="м. Умань", signatory="Головний інженер")
    rig.send("parties", {"party": "P", "name": "ТОВ «Промінь»", "signatory": "Директор"})
    rig.tick("2026-04-07T08:00", duties=True)
    rig.send("volumes", {"site": "PB", "month": "2026-03", "kwh": 33000})
    rig.close("2026-03")
    first, second = list_reports(rig.view, P, "2026-03", "supplier-month")
    assert (first.superseded_by, second.superseded_by) == (second.report, None)
    act = CalamineWorkbook.from_path(report_file(rig.view, second.report, f"{second.report}.xlsx")).get_sheet_by_index(
        0
    )
    cells = {cell for row in act.to_python() for cell in row}
    assert {"№ 2026-03/P/2", "Місце складання: м. Умань. Дата: 07.04.2026.", "Головний інженер", "Директор"} <= cells
