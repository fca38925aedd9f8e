import io

import pytest

from oblik.intake import files, large_file_process, limits, reader, receipts, rejected, repeats
from oblik.runtime.buses.bus import BusError
from oblik.tables.ledger import BOOKS
from tests.intake.support import (
    AFTER_CUTOFF,
    EAST,
    SENDERS,
    WEST,
    arrival,
    channel,
    kwh,
    listed,
    maket,
    set_senders,
    start,
    table,
    take,
    zipped,
)


@pytest.fixture
def rig(rig):
    return start(rig)


def test_same_file_does_not_undo_a_correction_under_any_name_or_wrapping(rig):
    assert take(rig, maket(1), "a.txt", EAST).accepted == 1
    take(rig, maket(2), "b.txt", EAST)
    again = [
        take(rig, maket(1), "a.txt", EAST),
        take(rig, maket(1), "sites.csv", EAST),
        take(rig, maket(1), "other", way="import", in_time=True),
        take(rig, zipped({"deep/x.817": maket(1)}), "all.zip"),
        take(rig, b"Good morning\n" + maket(1).replace(b"\r", b"") + b"Regards", "mail", EAST),
    ]
    assert [(receipt.status, receipt.accepted) for receipt in again] == [("duplicate", 0)] * 5
    assert "the same file came at 2026-03-11 08:00" in again[0].cause
    assert kwh(rig) == 2


def test_duplicate_is_known_before_the_ledger_has_seen_the_first_and_after_its_note_has_expired(rig):
    files.take(rig.installation, arrival(rig), table(E1=1))
    assert files.take(rig.installation, arrival(rig), table(E1=1)).status == "duplicate"
    rig.drain()
    rig.installation.store.client.delete(*rig.installation.store.client.keys("oblik:main:recent:*"))
    assert take(rig, table(E1=1)).status == "duplicate"


def test_archive_gives_only_its_new_files(rig):
    take(rig, zipped({"1": maket(1)}), "monday.zip")
    take(rig, maket(2))
    receipt = take(rig, zipped({"1": maket(1), "2": maket(5, "W1")}), "tuesday.zip")
    assert (receipt.status, receipt.accepted, kwh(rig), kwh(rig, "W1")) == ("read", 1, 2, 5)
    assert [warning.file for warning in receipt.warnings] == ["tuesday.zip/1"]


def test_renamed_copy_keeps_the_sender_that_its_first_name_gave(rig):
    take(rig, table(E1=1), "mega_1.csv")
    assert (take(rig, table(E1=1), "copy.csv").status, kwh(rig)) == ("duplicate", 1000)


def test_file_is_read_again_under_changed_settings_as_of_its_first_time(rig):
    take(rig, table(E1=1, W1=1), sender="east")
    take(rig, table(W1=7))
    rig.tick(AFTER_CUTOFF)
    set_senders(rig, SENDERS | {"other": {"unit": "Wh"}})
    assert take(rig, table(E1=1, W1=1), sender="east").status == "duplicate"
    set_senders(rig, {"east": {"unit": "MWh"}})
    receipt = take(rig, table(E1=1, W1=1), sender="east", way="import", in_time=True)
    assert (receipt.accepted, kwh(rig), kwh(rig, "W1")) == (2, 1000, 7)
    assert channel(rig).good
    assert "read again" in receipt.warnings[-1].cause


def test_unreadable_file_is_kept_and_is_in_time_once_it_can_be_read(rig):
    data = table(E1=3).replace(b"point", b"xyzzy")
    receipt = take(rig, data, sender="east")
    assert (receipt.status, receipt.kept) == ("unreadable", True)
    assert "`columns`" in receipt.cause
    assert receipts.kept_path(rig.installation, receipt).read_bytes() == data
    assert listed(rig) == [receipt]
    assert take(rig, data, sender="east").status == "unreadable"
    rig.tick(AFTER_CUTOFF)
    set_senders(rig, {"east": {"columns": {"xyzzy": "point"}}})
    assert take(rig, data, sender="east").accepted == 1
    assert (kwh(rig), channel(rig).good) == (3, True)


def test_archive_with_an_unreadable_file_is_kept_and_the_rest_is_taken(rig):
    receipt = take(rig, zipped({"readings.csv": table(E1=1), "sites.csv": b"%PDF-1.4\0\0"}), "a.zip")
    assert (receipt.accepted, receipt.rejected_count, receipt.kept) == (1, 1, True)


def test_fault_in_a_reader_makes_the_file_unreadable_and_keeps_it(rig, monkeypatch):
    monkeypatch.setattr(reader, "sheet_readings", None)
    receipt = take(rig, table(E1=1))
    assert (receipt.status, receipt.kept) == ("unreadable", True)


def test_maket_without_a_year_is_a_new_file_a_year_later(rig):
    take(rig, maket(1))
    rig.set_clock("2027-03-09T08:00+02:00")
    assert take(rig, maket(1)).status == "duplicate"
    rig.set_clock("2027-03-11T08:00+02:00")
    assert take(rig, maket(1)).accepted == 1
    assert channel(rig, day="2027-03-10").received[0].at > channel(rig).received[0].at + 364 * 86_400 * 10**6


@pytest.mark.parametrize("stored_facts", range(1, 6))
def test_attempt_cut_short_at_any_fact_is_finished_by_the_next_and_is_not_late(rig, monkeypatch, stored_facts):
    monkeypatch.setattr(limits, "CHUNK_ROWS", 1)
    monkeypatch.setattr(files, "_ROWS_A_WRITE", 1)
    append, room = rig.installation.append, iter(range(stored_facts))

    def failing(facts):
        for fact in facts:
            if next(room, None) is None:
                raise BusError("gone")
            append([fact])

    with monkeypatch.context() as patch:
        patch.setattr(rig.installation, "append", failing)
        with pytest.raises(BusError):
            take(rig, table(E1=1, W1=2))
    rig.tick(AFTER_CUTOFF)
    take(rig, table(E1=1, W1=2))
    assert (kwh(rig), kwh(rig, "W1"), channel(rig).good, channel(rig, "W1").good) == (1, 2, True, True)


def test_copy_that_came_sooner_but_is_read_later_makes_the_day_good(rig):
    waiting = arrival(rig, by=EAST, way="mail")
    rig.tick(AFTER_CUTOFF)
    take(rig, maket(1))
    assert not channel(rig).good
    files.take(rig.installation, waiting, maket(1))
    assert channel(rig).good


def test_rows_added_to_a_known_maket_do_not_get_its_time(rig):
    take(rig, maket(1, stamp="0309"), by=EAST)
    rig.tick(AFTER_CUTOFF)
    take(rig, maket(1, stamp="0309") + maket(2).removesuffix(b"==))\r\n"), by=EAST)
    assert (kwh(rig), channel(rig).good) == (2, False)


def test_one_metering_operators_copy_does_not_block_anothers(rig):
    data = table(E1=1, W1=2)
    assert [take(rig, data, by=by).accepted for by in (EAST, WEST, WEST)] == [1, 1, 0]
    assert (kwh(rig), kwh(rig, "W1")) == (1, 2)
    assert [receipt.party for receipt in listed(rig, EAST)] == ["EAST"]
    assert receipts.find(rig.installation, listed(rig, WEST)[0].id, EAST) is None


def test_operator_can_send_what_a_metering_operator_could_not(rig):
    take(rig, table(E1=1, W1=2), by=EAST)
    take(rig, table(E1=5), by=EAST)
    take(rig, table(E1=1, W1=2))
    assert (kwh(rig), kwh(rig, "W1")) == (5, 2)


def test_dry_run_shows_the_rows_and_stores_nothing(rig):
    facts = rig.installation.store.topology.facts
    end = rig.installation.bus.end(facts)
    receipt = files.preview(rig.installation, arrival(rig, by=EAST), table(E1=1.5, W1=2).replace(b",", b";"))
    assert (receipt.accepted, receipt.rejected_count, receipt.tables[0].understood["delimiter"]) == (1, 1, "semicolon")
    assert receipt.tables[0].first_rows[0]["kwh"] == ["1.5"] * 24
    assert not files.preview(rig.installation, arrival(rig), b"\0\0").kept
    assert rig.installation.bus.end(facts) == end
    assert take(rig, table(E1=1.5, W1=2).replace(b",", b";"), by=EAST).status == "read"


def test_receipt_and_list_of_rejected_rows_are_bounded(rig, monkeypatch):
    monkeypatch.setattr(limits, "CHUNK_ROWS", 100)
    monkeypatch.setattr(files, "KEPT_REJECTED", 200)
    receipt = take(rig, table(**{f"P{n}": "x" * 50 for n in range(500)}), "x" * 9000 + "\udc80\n\x1b")
    assert (receipt.rejected_count, len(receipt.rejected), receipt.kept) == (500, 50, True)
    assert len(receipt.model_dump_json()) < 40_000
    assert receipt.name.isprintable()
    assert len(list(rejected.listed(rig.installation))) == 200


def test_old_receipts_and_files_are_forgotten_but_not_for_a_busy_neighbour(rig, monkeypatch):
    monkeypatch.setattr(receipts, "KEPT_PER_PARTY", 2)
    take(rig, table(W1=1), "west", WEST)
    for number in range(3):
        take(rig, table(E1=number), f"east {number}", EAST)
    rig.set_clock("2027-05-01T00:00+03:00")
    take(rig, table(E1=9), "new")
    files.tidy(rig.installation)
    assert [receipt.name for receipt in listed(rig)] == ["new", "east 2", "east 1", "west"]
    assert rig.view.count(BOOKS, repeats.BOOK) == 1


def test_file_whose_process_dies_is_kept(rig, monkeypatch, tmp_path):
    monkeypatch.setattr(large_file_process.sys, "executable", "false")
    (path := tmp_path / "large.csv").write_bytes(data := b"x" * (2 << 20))
    receipt = large_file_process.take_path(rig.installation, arrival(rig), path)
    assert (receipt.status, receipt.size_bytes) == ("unreadable", len(data))
    assert receipts.kept_path(rig.installation, receipt).read_bytes() == data
    assert not large_file_process.is_large(io.BytesIO(table(E1=1)))
