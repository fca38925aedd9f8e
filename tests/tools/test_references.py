import re

from tools import references
from tools.references import ROOT

# What a parent process hands to its child.
INTERNAL = {"OBLIK_ARRIVAL"}


def test_check_fails_for_a_page_that_is_missing_or_edited(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(references, "PAGES", {"commands.md": references.commands_page})
    assert references.main(tmp_path, check=True) == 1
    references.main(tmp_path, check=False)
    assert references.main(tmp_path, check=True) == 0
    page = tmp_path / "commands.md"
    page.write_text(page.read_text().replace("--dry-run", "--rehearse"))
    assert references.main(tmp_path, check=True) == 1
    assert "commands.md is stale; run `make generate`" in capsys.readouterr().out


def test_every_variable_that_the_source_or_the_deployment_names_is_in_the_reference():
    variable = re.compile(r"OBLIK_[A-Z_]*[A-Z]\b")
    patterns = ("lib/**/*.py", "services/**/*.py", "cli/**/*.py", "deploy/systemd/*", "*.yml", ".env.example")
    named = {name for pattern in patterns for path in ROOT.glob(pattern) for name in variable.findall(path.read_text())}
    assert named - set(variable.findall("\n".join(references.variables_page()))) == INTERNAL
