"""`oblik init`, and the link that `oblik up` prints."""

from datetime import date

from typer.testing import CliRunner

from oblik.installation import accounts
from oblik.installation.settings_changes import starting_settings
from oblik.intake.settings_file import read_settings
from oblik.rules.time.days import month_of
from oblik_cli.main import app
from oblik_cli.stack.first_link import set_up_link

NAME = 'АТ "Схід\\Захід"'


def init(folder, *options, typed=""):
    return CliRunner().invoke(app, ["init", str(folder), *options], input=typed)


def test_init_writes_the_set_ups_settings_and_overwrites_nothing(tmp_path):
    assert init(tmp_path / "new", typed=f"OP\n{NAME}\n").exit_code == 0
    written = read_settings((tmp_path / "new" / "settings.toml").read_bytes())
    assert written.live_from > date(2025, 1, 1)
    given = {"operator": "OP", "name": NAME, "first_month": month_of(written.live_from)}
    assert written == starting_settings(given, written.live_from)
    assert "already there" in init(tmp_path / "new", "--operator", "X", "--name", "X").output


def test_init_asks_before_an_old_first_month(tmp_path):
    options = ("--operator", "OP", "--name", "Grid", "--first-month", "2020-01")
    assert init(tmp_path, *options, typed="n\n").exit_code == 1
    assert not (tmp_path / "settings.toml").exists()
    assert init(tmp_path, *options, "--yes").exit_code == 0


def test_link_is_new_at_each_start_until_somebody_has_used_it(rig):
    installation = rig.installation
    with rig.serving():
        old, new = (set_up_link(installation, "http://127.0.0.1").partition("key=")[2] for _ in range(2))
        assert accounts.invited(installation, old) is None
        assert accounts.accept(installation, new, "four unrelated words here", "Engineer", "engineer")
        assert set_up_link(installation, "http://127.0.0.1") == "http://127.0.0.1/console/setup"
    assert len(accounts.listed(installation)) == 1
