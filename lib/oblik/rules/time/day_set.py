"""Sets of days of one month."""

from collections.abc import Iterable, Iterator


class DaySet:
    """Days numbered from 1. Stored structs keep `bits`, in which the 1st is the lowest bit."""

    __slots__ = ("bits",)

    def __init__(self, bits: int = 0) -> None:
        self.bits = bits

    @staticmethod
    def of(days: Iterable[int]) -> "DaySet":
        bits = 0
        for day in days:
            bits |= 1 << (day - 1)
        return DaySet(bits)

    @staticmethod
    def between(first: int, last: int) -> "DaySet":
        """Both ends included; empty if `first` is after `last`."""
        return DaySet((1 << last) - (1 << (first - 1)) if first <= last else 0)

    @staticmethod
    def covered_by(spans: Iterable[tuple[int, int, str]]) -> "DaySet":
        """The days of spans, each of which begins with its first and last day."""
        bits = 0
        for first, last, _ in spans:
            bits |= (1 << last) - (1 << (first - 1))
        return DaySet(bits)

    def with_day(self, day: int, present: bool) -> "DaySet":
        bit = 1 << (day - 1)
        return DaySet(self.bits | bit if present else self.bits & ~bit)

    def run_ending_on(self, last: int) -> int:
        """How many days in a row are in the set, counting back from `last`."""
        latest_absent = (DaySet.between(1, last) - self).bits.bit_length()
        return last - latest_absent

    def longest_run(self) -> int:
        return max(map(len, f"{self.bits:b}".split("0")))

    def __contains__(self, day: int) -> bool:
        return bool(self.bits >> (day - 1) & 1)

    def __iter__(self) -> Iterator[int]:
        return iter([place + 1 for place in range(self.bits.bit_length()) if self.bits >> place & 1])

    def __len__(self) -> int:
        return self.bits.bit_count()

    def __or__(self, other: "DaySet") -> "DaySet":
        return DaySet(self.bits | other.bits)

    def __and__(self, other: "DaySet") -> "DaySet":
        return DaySet(self.bits & other.bits)

    def __sub__(self, other: "DaySet") -> "DaySet":
        return DaySet(self.bits & ~other.bits)

    def __xor__(self, other: "DaySet") -> "DaySet":
        return DaySet(self.bits ^ other.bits)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, DaySet) and self.bits == other.bits

    def __repr__(self) -> str:
        return f"DaySet.of({list(self)})"


EVERY_DAY = DaySet.between(1, 31)
