from oblik.rules.groups.family import Family, Member, family_of, metered_volume, sub_consumers
from oblik.rules.time.day_set import DaySet
from tests.rules.support import APRIL, april, contract, dossier

MONTH = DaySet.between(1, 30)


def test_descendant_hangs_on_a_site_only_while_every_link_of_the_chain_holds():
    members = {
        "top": Member([], ["mid", "gone"]),
        "mid": Member([(1, 20, "top"), (21, 30, "other")], ["leaf"]),
        "leaf": Member([(11, 30, "mid")], []),
    }
    days = {"mid": DaySet.between(1, 20), "leaf": DaySet.between(11, 20)}
    assert family_of("top", MONTH, members.get) == Family(days, DaySet())


def test_sites_of_a_cycle_do_not_hang_on_each_other_and_keep_their_other_children():
    members = {
        "one": Member([(11, 30, "two")], ["two", "leaf"]),
        "two": Member([(1, 30, "one")], ["one"]),
        "leaf": Member([(1, 30, "one")], []),
    }
    days = {"two": DaySet.between(1, 10), "leaf": MONTH}
    assert family_of("one", MONTH, members.get) == Family(days, DaySet.between(11, 30))


def test_descendant_that_hung_on_a_site_for_part_of_a_month_counts_by_days():
    top = dossier(wh={APRIL: 1000}, children=["child"])
    child = dossier(contract(start=april(11), parent="top"), contract(start=april(16)), wh={APRIL: 402})
    below = sub_consumers("top", {"top": top, "child": child}, APRIL)
    assert below == [(child, DaySet.between(11, 15))]
    # 402 Wh × 5 days / 20 supplied is 100.5.
    assert metered_volume(top, below, APRIL) == 1101
    assert metered_volume(top, [(dossier(), MONTH)], APRIL) is None
