"""What `make catalogue` writes, and what `make lint` refuses."""

import pytest

from oblik.i18n.update import update

SOURCE = 'raise Refused(message("no-site", "there is no site {site}", site=site))\n'
INTAKE, PO = "lib/oblik/intake/sites.py", "lib/oblik/i18n/uk/lib/intake.po"
PAGE = "services/oblik_gateway/console/templates/today.html"


def write(root, path, text):
    (root / path).parent.mkdir(parents=True, exist_ok=True)
    (root / path).write_text(text, "utf-8")


def change(root, path, old, new):
    write(root, path, (root / path).read_text("utf-8").replace(old, new))


@pytest.fixture
def root(tmp_path):
    write(tmp_path, INTAKE, SOURCE)
    assert update(tmp_path, write=True) == ["lib/intake.po: 'there is no site {site}' has no Ukrainian text"]
    change(tmp_path, PO, '{site}"\nmsgstr ""', '{site}"\nmsgstr "площадки {site} немає"')
    assert update(tmp_path, write=False) == []
    return tmp_path


@pytest.mark.parametrize(
    ("path", "source", "fault"),
    [
        (INTAKE, SOURCE + 'phrase("a new text")', "has no Ukrainian text"),
        (PAGE, '{{ t("A new text") }}', "console/overview.po: 'A new text' has no Ukrainian text"),
        (INTAKE, "", "has obsolete ones"),
        (INTAKE, SOURCE.replace("no site", "no such site"), "is fuzzy"),
        (INTAKE, SOURCE + 'message("no-site", "the site is closed")', "the code no-site has several meanings"),
        (INTAKE, SOURCE.replace(", site=site", ""), "no value is given for ['site']"),
        (INTAKE, SOURCE + 'raise UnreadableFile(f"{name} is empty")', "bypasses the catalogue"),
        (INTAKE, SOURCE + 'Problem(row=1, cause="too large" if large else "")', "bypasses the catalogue"),
        (INTAKE, SOURCE + 'phrase(f"line {line}")', "takes literal English"),
        (INTAKE, SOURCE + 'title = "Доба"', "Ukrainian text belongs in the catalogue"),
        (PAGE, "<h1>Доба</h1>", "Ukrainian text belongs in the catalogue"),
    ],
)
def test_source_that_the_catalogue_does_not_cover_is_refused(root, path, source, fault):
    write(root, path, source)
    assert fault in "\n".join(update(root, write=False))


def test_translation_must_have_the_same_placeholders(root):
    change(root, PO, "площадки {site}", "площадки {point}")
    assert update(root, write=False) == ["lib/intake.po: 'there is no site {site}' has other placeholders in Ukrainian"]


def test_new_package_gets_a_file_with_the_texts_that_are_known_and_must_agree_with_them(root):
    write(root, "lib/oblik/meters/reading.py", SOURCE)
    assert update(root, write=True) == []
    assert (root / PO).with_name("meters.po").read_text("utf-8") == (root / PO).read_text("utf-8")
    change(root, PO, "немає", "не існує")
    assert "translated otherwise in another file" in update(root, write=True)[0]
    assert "не існує" in (root / PO).read_text("utf-8")
