import os
import sys

import pytest

from oblik_intake import watcher
from oblik_intake.watcher import Watcher
from tests.intake.support import AFTER_CUTOFF, channel, kwh, listed, maket, start, table


@pytest.fixture
def folder(rig, tmp_path):
    start(rig)
    for name in ("east", "MEGA", "esat"):
        (tmp_path / "in" / name).mkdir(parents=True)
    return tmp_path / "in"


def look_twice(rig, folder, quiet_seconds=0):
    watch = Watcher(rig.installation, folder, quiet_seconds)
    watch.step()
    watch.step()


def inside(folder):
    return sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*") if not path.is_dir())


def test_files_are_moved_aside_with_their_receipts_and_never_over_each_other(rig, folder):
    for data in (maket(1), maket(2)):
        (folder / "m.txt").write_bytes(data)
        look_twice(rig, folder)
    (folder / "скан.pdf").write_bytes(b"%PDF\0")
    look_twice(rig, folder)
    moved = ["done/2026-03-11/m (2).txt", "done/2026-03-11/m.txt", "failed/2026-03-11/скан.pdf"]
    assert inside(folder) == [name + end for name in moved for end in ("", ".receipt.txt")]
    assert (folder / f"{moved[0]}.receipt.txt").read_text().startswith("m.txt: 1 accepted, 0 rejected\n")
    assert (kwh(rig), len(listed(rig))) == (2, 3)


def test_sub_folder_names_the_sender_and_limits_it_to_its_points(rig, folder):
    (folder / "east/a.csv").write_bytes(table(E1=1, W1=1))
    (folder / "MEGA/b.csv").write_bytes(table(GRID=2))
    (folder / "esat/c.csv").write_bytes(table("2026-03-09", E1=3))
    look_twice(rig, folder)
    assert (kwh(rig), kwh(rig, "W1"), kwh(rig, "GRID")) == (1, None, 2000)
    assert "esat names no sender" in next(own for own in listed(rig) if own.name == "esat/c.csv").warnings[0].cause


def test_file_that_grows_or_has_not_been_quiet_is_not_taken(rig, folder):
    watch = Watcher(rig.installation, folder, 0)
    for size in (40, 60, 80):
        (folder / "m").write_bytes(maket(1)[:size])
        watch.step()
    look_twice(rig, folder, quiet_seconds=3600)
    assert (inside(folder), listed(rig)) == (["m"], [])


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux tells whether a file is open")
def test_file_that_is_open_for_writing_is_not_taken(rig, folder):
    with (folder / "m").open("wb", buffering=0) as file:
        file.write(maket(1)[:40])
        look_twice(rig, folder)
        assert listed(rig) == []
        file.write(maket(1)[40:])
    look_twice(rig, folder)
    assert kwh(rig) == 1


def test_links_pipes_and_partial_files_are_left_and_odd_names_are_taken(rig, folder, tmp_path):
    (tmp_path / "outside").write_bytes(maket(9))
    (folder / "link").symlink_to(tmp_path / "outside")
    os.mkfifo(folder / "pipe")
    (folder / "m.filepart").write_bytes(maket(9))
    (folder / os.fsdecode("макет".encode("cp1251") * 50)).write_bytes(maket(1))
    look_twice(rig, folder)
    assert (kwh(rig), inside(folder)[2:]) == (1, ["link", "m.filepart", "pipe"])


def test_file_that_waited_out_a_downtime_keeps_its_arrival_and_cannot_be_dated_back(rig, folder, monkeypatch):
    (folder / "early").write_bytes(maket(1))
    with monkeypatch.context() as patch:
        later = watcher.wall_time() + 4 * 3600 * 10**6
        patch.setattr(watcher, "wall_time", lambda: later)
        look_twice(rig, folder)
    rig.tick(AFTER_CUTOFF)
    (folder / "late").write_bytes(maket(2, "W1"))
    os.utime(folder / "late", (0, 0))
    look_twice(rig, folder)
    assert (channel(rig).good, kwh(rig, "W1"), channel(rig, "W1").good) == (True, 2, False)


def test_crash_before_the_move_gives_the_same_receipt_and_changes_nothing(rig, folder, monkeypatch):
    (folder / "m").write_bytes(maket(1))
    with monkeypatch.context() as patch:
        patch.setattr(Watcher, "_put_aside", lambda *_: sys.exit())
        with pytest.raises(SystemExit):
            look_twice(rig, folder)
    before = listed(rig), channel(rig)
    look_twice(rig, folder)
    assert (listed(rig), channel(rig)) == before
    assert "1 accepted" in (folder / "done/2026-03-11/m.receipt.txt").read_text()
