"""The cache, the charts and the words."""

import threading
from datetime import date

from oblik_gateway.console import charts
from oblik_gateway.console.cache import Cache
from oblik_gateway.console.page_request import paged
from oblik_gateway.console.words import ConsoleWords, hour_names
from tests.harness.ports import eventually

UK, EN = ConsoleWords("uk"), ConsoleWords("en")


class Passes:
    """Each takes so many seconds, by a clock of its own."""

    def __init__(self, seconds):
        self.seconds, self.now, self.count = seconds, 0, 0

    def __call__(self):
        self.now, self.count = self.now + self.seconds, self.count + 1
        return self.count


def test_pass_stands_for_twenty_times_what_it_took_or_until_an_action():
    passes = Passes(0.5)
    cache = Cache(lambda: passes.now)
    assert cache.get("key", passes) == 1
    passes.now += 9
    assert cache.get("key", passes) == 1
    passes.now += 1
    assert cache.get("key", passes) == 2
    cache.expire()
    assert cache.get("key", passes) == 3


def test_nobody_waits_for_a_slow_pass_unless_its_result_is_long_out_of_date():
    passes, may_end = Passes(3), threading.Event()
    cache = Cache(lambda: passes.now)
    cache.get("key", passes)
    cache.expire()
    assert [cache.get("key", lambda: may_end.wait() and passes()) for _ in range(3)] == [1, 1, 1]
    may_end.set()
    eventually(lambda: cache.get("key", passes) == 2)
    passes.now += 3600
    assert cache.get("key", passes) == 3


def test_negative_values_hang_below_the_axis():
    chart = charts.stacked(EN, [("1", "one", None)], {"a": [-1000], "b": [2000], "losses": [1000]})
    axis = next(level for level, label in chart.lines if label == "0")
    (_, a_top, a_height), (_, b_top, b_height), (_, losses_top, losses_height) = chart.bars[0].pieces
    assert a_top == axis == b_top + b_height
    assert (losses_top + losses_height, b_height) == (b_top, 2 * a_height)


def test_hours_are_named_by_the_wall_clock():
    assert hour_names(date(2026, 3, 29))[2:4] == ["02:00–03:00", "04:00–05:00"]
    assert hour_names(date(2026, 10, 25))[3:5] == ["03:00–04:00", "03:00–04:00*"]


def test_numbers_are_exact_and_written_as_each_language_does():
    assert (UK.kwh(-1234567890), EN.kwh(1234567890, sign=True)) == ("−1\u00a0234\u00a0567,890", "+1,234,567.890")


def test_one_missing_site_of_many_is_not_a_hundred_percent():
    assert (EN.percent(99_999, 100_000), EN.percent(5, 5), EN.percent(0, 0)) == ("99.9%", "100.0%", "—")


def test_page_past_the_end_is_the_last():
    assert (list((table := paged(range(101), 9)).rows), table.number, table.last) == ([100], 3, 3)
