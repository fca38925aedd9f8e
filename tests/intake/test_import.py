import pytest
from typer.testing import CliRunner

from oblik_cli.main import app
from tests.intake.support import AFTER_CUTOFF, channel, kwh, listed, maket, start, table, zipped

SETTINGS = 'operator = "OP"\nname = "Оператор"\nfirst_month = "2026-03"\n[senders.default]\nunit = "MWh"\n'.encode()


def write(folder, files):
    for name, data in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(data)
    return folder


def run(*arguments, env=None):
    return CliRunner().invoke(app, ["import", *map(str, arguments)], env=env, catch_exceptions=False)


@pytest.fixture
def oblik(rig, valkey_url):
    with start(rig, AFTER_CUTOFF).serving():
        env = {"OBLIK_REDIS": valkey_url, "OBLIK_DATA": str(rig.installation.store.config.data)}
        yield lambda *arguments: run("--no-wait", *arguments, env=env)


def test_plain_folder_is_read_whole_and_in_time_and_a_bad_file_stops_nothing(rig, oblik, tmp_path):
    files = {"0.pdf": b"%PDF\0", "березень/10/k57.817": maket(1), "z.zip": zipped({"w": maket(2, "W1")})}
    folder = write(tmp_path / "in", files | {"березень/10/k57.817.bak": maket(9), ".git/x": maket(9)})
    done = oblik(folder, "--reason", "архів")
    assert (done.exit_code, "0.pdf: unreadable" in done.stderr) == (1, True)
    assert "Rows accepted: 2. Rejected: 0. Unreadable files: 1." in done.stdout
    rig.tick()
    assert (kwh(rig), kwh(rig, "W1"), channel(rig).good) == (1, 2, True)
    again = oblik(folder / "березень")
    assert (again.exit_code, "10/k57.817: duplicate" in again.stdout) == (0, True)


def test_corrected_maket_beside_the_first_wins_and_both_are_named(rig, oblik, tmp_path):
    done = oblik(write(tmp_path / "in", {"1.817": maket(1), "2.817": maket(2)}))
    rig.tick()
    assert (done.exit_code, kwh(rig)) == (0, 2)
    assert "1.817, line 2 gives other values" in done.output


def test_messages_about_input_are_in_ukrainian_when_the_variable_asks(tmp_path):
    folder = write(tmp_path / "in", {"sites.csv": b"site,supplier,group\nS,,a\n"})
    env = {"OBLIK_DATA": str(tmp_path / "data"), "OBLIK_LANGUAGE": "uk"}
    assert "Відхилено: sites.csv, рядок 2, supplier: потрібне значення" in run("--dry-run", folder, env=env).stderr
    assert run(folder, env=env).stderr.startswith("Помилка: у теці")


def test_exit_status_is_2_only_when_nothing_could_be_done(rig, oblik, tmp_path):
    folder = write(tmp_path / "in", {"a.pdf": b"%PDF\0", "b.csv": table(E1=1), "c.TOML": b"=", "empty": b""})
    assert oblik(folder / "a.pdf", folder / "absent.csv").exit_code == 2
    assert [(receipt.status, receipt.kept) for receipt in listed(rig)] == [("unreadable", False), ("unreadable", True)]
    assert "no sender 'esat'" in oblik(folder / "b.csv", "--sender", "esat").stderr
    assert oblik(folder / "b.csv", folder / "c.TOML").exit_code == 2
    assert "the file is empty" in oblik(folder / "empty").stderr
    assert kwh(rig) is None
    assert oblik(folder / "absent.csv", folder / "b.csv", "--sender", "mega", "--kind", "readings").exit_code == 1
    assert kwh(rig) == 1000


@pytest.mark.parametrize("packed", [False, True])
def test_settle_folder_brings_its_settings_and_leaves_other_files_out(rig, oblik, tmp_path, packed):
    files = {"settings.toml": SETTINGS, "readings.csv": table(E1=1), "notes.csv": b"?", "expected/a.csv": table(E1=9)}
    folder = write(
        tmp_path / "in", {"case.zip": zipped({f"case/{n}": d for n, d in files.items()})} if packed else files
    )
    done = oblik(folder)
    assert (done.exit_code, kwh(rig), "Rows accepted: 1." in done.stdout) == (0, 1000, True)


def test_files_of_any_name_beside_settings_are_read_when_none_is_named_for_a_table(rig, oblik, tmp_path):
    files = {"settings.toml": SETTINGS, "Виміри.csv": table(E1=1), "к57": maket(2, "W1"), "as-of": b"2026-03-11\n"}
    done = oblik(write(tmp_path / "in", files))
    assert (done.exit_code, kwh(rig), kwh(rig, "W1")) == (0, 1000, 2000)
    assert "as-of: it is not named for a table" in done.stderr


def test_data_left_beside_files_that_are_named_for_tables_give_status_1(rig, oblik, tmp_path):
    files = {"settings.toml": SETTINGS, "readings.csv": table(E1=1), "Виміри.csv": table(E1=9), "old/a": b""}
    done = oblik(write(tmp_path / "in", files | {"readings.csv.bak": table(E1=8)}))
    assert (done.exit_code, kwh(rig), "Skipped files: 3." in done.stdout) == (1, 1000, True)
    for line in ("Виміри.csv: it may hold data", "old: folders beside", "readings.csv.bak: it is hidden, or"):
        assert line in done.stderr


def test_settle_names_what_it_skipped_even_when_it_then_fails(tmp_path):
    folder = write(tmp_path / "in", {"Площадки.xlsx": b"", "readings.csv": b""})
    done = CliRunner().invoke(app, ["settle", str(folder), "--out", str(tmp_path / "out")])
    assert (done.exit_code, done.stderr.count("Skipped")) == (2, 1)
    assert "Площадки.xlsx: it is not named for a table" in done.stderr


def test_dry_run_needs_no_stack(tmp_path):
    data = "Точка обліку;Дата;" + ";".join(map(str, range(1, 25))) + "\nE1;10.03.2026" + ";1,5" * 23 + ";-\nE2;x;1"
    folder = write(tmp_path / "in", {"readings.csv": data.encode("cp1251"), "settings.toml": SETTINGS})
    done = run("--dry-run", folder, "--data", tmp_path / "none")
    assert done.exit_code == 1
    assert all(text in done.stdout for text in ("encoding: cp1251", "layout: ", "point=E1", "1500 -", "Nothing was"))
    assert "Rejected: readings.csv, line 3" in done.stderr
    assert not (tmp_path / "none").exists()


def test_dry_run_against_a_stack_stores_neither_rows_nor_settings(rig, oblik, tmp_path):
    folder = write(tmp_path / "in", {"readings.csv": table(E1=1), "settings.toml": SETTINGS})
    assert "kwh=1000 " in oblik("--dry-run", folder).stdout
    assert (kwh(rig), listed(rig), "default" in rig.installation.situation().settings.senders) == (None, [], False)
