import gettext
import json

import pytest
from babel.messages.plurals import get_plural

from oblik.i18n import catalogue, update
from oblik.i18n.translation import accepted_language, translate, translated
from oblik.intake.chunks import UnreadableFile
from oblik.intake.json_rows import read_json
from oblik.intake.receipts import plain
from oblik.intake.settings_file import read_settings
from oblik.reports.drafts import Draft
from oblik_schemas.inputs import Problem
from oblik_schemas.phrases import code_of, joined, message, phrase


def hours(count):
    return message("no-such-hour", "{day} has {count} hours", day="2026-03-29", count=count)


def stored(cause):
    return Problem.model_validate_json(Problem(row=1, cause=cause).model_dump_json())


def test_noun_takes_the_form_that_its_number_needs():
    assert [translate(hours(count), "uk").split()[-1] for count in (21, 23, 25)] == ["годину", "години", "годин"]
    by_gettext = gettext.c2py(get_plural("uk").plural_expr)
    assert [catalogue._plural_form(count) for count in range(250)] == [by_gettext(count) for count in range(250)]


def test_thousands_are_not_set_apart_by_the_decimal_comma():
    text = message("row-too-large", "the row is larger than the limit of {limit:,} bytes", limit=100_000)
    assert ("100,000" in text, "100\u00a0000" in translate(text, "uk")) == (True, True)


def test_stored_cause_keeps_its_code_and_its_nested_messages():
    cause = joined(
        phrase("line {line}", line=7), message("part-skipped", "skipped: {cause}", cause=ValueError(hours(23))), by=": "
    )
    problem = stored(stored(cause).cause)
    assert (problem.code, problem.cause) == ("part-skipped", "line 7: skipped: 2026-03-29 has 23 hours")
    assert translated(problem, "uk").cause == "рядок 7: пропущено: доба 2026-03-29 має 23 години"


@pytest.mark.parametrize("more", [{}, {"code": "of-a-later-release"}, {"code": "no-such-hour", "values": {"x": 1}}])
def test_cause_with_no_code_that_fits_is_shown_as_it_was_stored(more):
    problem = Problem.model_validate({"row": 1, "cause": "{0} went wrong", **more})
    assert translate(problem.cause, "uk") == "{0} went wrong"


def test_users_text_stays_text():
    (problem,) = read_json("prices", b'{"day": "2026-03-01", "hour": "{value.__class__}%s", "uah_per_mwh": 1}').rejected
    assert translate(stored(problem.cause).cause, "uk") == "'{value.__class__}%s' — не ціле число"


def test_shortened_cause_is_short_and_printable_in_ukrainian_too():
    cause = plain(message("unknown-site", "there is no site {site}", site="\x1b[2J\ud800" + "x" * 5000))
    ukrainian = translate(stored(cause).cause, "uk")
    assert (ukrainian[:9], ukrainian.isprintable(), len(ukrainian) < 400) == ("площадки ", True, True)


def test_check_of_a_whole_row_keeps_its_field_and_its_code():
    row = {"site": "S", "supplier": "P", "group": "a", "from": "2026-03-02", "to": "2026-03-01"}
    (problem,) = read_json("sites", json.dumps(row).encode()).rejected
    assert (problem.field, problem.code) == ("to", "period-backwards")
    assert translate(problem.cause, "uk") == "2026-03-01 раніше за початок, 2026-03-02"


@pytest.mark.parametrize(
    ("text", "code", "ukrainian"),
    [
        ("first_month = 2026-02", "settings-not-toml", "текст і місяці беріть у лапки"),
        ('name = "x"', "value-required", "operator: потрібне значення; first_month: потрібне значення"),
    ],
)
def test_bad_settings_are_explained_in_ukrainian(text, code, ukrainian):
    with pytest.raises(UnreadableFile) as raised:
        read_settings(text.encode())
    assert code_of(str(raised.value)) == code
    assert ukrainian in translate(str(raised.value), "uk")


def test_code_of_a_flag_makes_no_new_edition_of_its_report():
    old, new, other = (
        Draft("operator", facts={"plan": {"flags": [flag]}}).digest
        for flag in ({"cause": "x"}, {"cause": "x", "code": "y", "values": {}}, {"cause": "z"})
    )
    assert old == new != other


@pytest.mark.parametrize(
    ("header", "language"),
    [
        ("", "en"),
        ("uk", "uk"),
        ("uk-UA,uk;q=0.9,en;q=0.8", "uk"),
        ("en-GB, uk;q=0.9", "en"),
        ("pl, uk; q=0.5", "uk"),
        ("uk;q=0", "en"),
        ("uk;q=x", "en"),
    ],
)
def test_ukrainian_is_given_only_where_it_is_preferred_to_english(header, language):
    assert accepted_language(header) == language


def test_catalogue_is_read_at_run_time_as_babel_reads_it():
    paths = sorted(catalogue.FOLDER.rglob("*.po"))
    assert paths
    for path in paths:
        assert list(catalogue.read_translations(path)) == [
            (catalogue.key_of(entry.context or "", update.forms(entry.id)[0]), update.forms(entry.string))
            for entry in update.read_entries(path)
        ]
