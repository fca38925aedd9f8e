from decimal import Decimal

from oblik.reports.forms.plan import plan_table
from oblik.reports.workbook.writer import to_csv
from oblik.rules.parameters import Terms
from oblik.rules.plan.volumes import make_plan
from tests.rules.plan.test_volumes import MONTH, SITES


def test_plan_file_has_whole_kwh_and_k_to_nine_decimals():
    plan = make_plan(MONTH, Terms(), SITES, Decimal(18_500))
    assert to_csv(plan_table(plan.suppliers[:1])).decode().split() == [
        "supplier,a,b,total,class_1,class_2,k",
        "P,4500,1000,5500,2500,3000,0.125000000",
    ]
