from oblik.rules.daily.channel import Outcome
from oblik.rules.meters.backups import MeterDay, disagreement, stand_in
from oblik.rules.parameters import Terms


def test_a_backup_gives_only_the_hours_that_the_main_meter_lacks_within_its_period():
    main = MeterDay(Outcome([1, None, None], False), {0})
    stand_in(main, MeterDay(Outcome([7, 8, 9], True), {0, 1, 2}), range(2))
    assert (main.outcome.measured, main.outcome.from_backup, main.in_time) == ([1, 8, None], [1], {0, 1})


def test_only_whole_days_more_than_two_percent_apart_disagree():
    found = [disagreement([500, 500], backup, Terms()) for backup in ([500, 520], [500, 521], [900, None])]
    assert found == [None, ("backup-differs", 1000, 1021), None]
