from random import Random

import pytest

from tests.harness.rig import bearer
from tests.intake.support import AFTER_CUTOFF, start, zipped
from tests.services.gateway.console.world import Visitor, text

UK = {"Accept-Language": "uk"}


@pytest.fixture
def api(rig):
    with start(rig, AFTER_CUTOFF).serving() as client:
        yield client


def test_error_has_the_same_code_in_either_language(api):
    for path, headers, code, english, ukrainian in (
        ("/v1/sites", bearer("wrong"), "token-invalid", "send a valid token", "надішліть чинний ключ"),
        ("/v1/sites/X", {}, "not-found", "there is no site X", "не знайдено: площадка X"),
        ("/v1/nowhere", {}, "unknown-route", "Not Found", "такої адреси немає"),
        ("/v1/sites?limit=x", {}, "invalid-request", "valid integer", "не ціле число"),
    ):
        usual, asked = (api.get(path, headers=headers | language).json() for language in ({}, UK))
        assert usual["code"] == asked["code"] == code
        assert english in str(usual["detail"])
        assert ukrainian in str(asked["detail"])


def test_rejected_row_is_stored_in_english_whatever_its_sender_asked_for(rig, api):
    row = {"point": "E1", "day": "2099-01-01", "kwh": [1]}
    (problem,) = api.post("/v1/readings", json=row, headers=UK).json()["rejected"]
    assert (problem["code"], problem["cause"]) == ("day-not-begun", "доба 2099-01-01 ще не почалася")
    rig.tick()
    causes = [api.get("/v1/rejected", headers=asked).json()["items"][0]["problem"]["cause"] for asked in ({}, UK)]
    assert causes == ["2099-01-01 has not begun", problem["cause"]]


def test_receipt_from_another_process_is_shown_in_ukrainian_with_users_text_as_text(rig, api):
    padded = zipped({"sites<b>.csv": b"site,group\nS,a\n", ".padding": Random(1).randbytes(70_000)})
    (receipt,) = api.post("/v1/files?name=all.zip", content=padded).json()["files"]
    assert (receipt["code"], receipt["size_bytes"] > 1 << 16) == ("header-incomplete", True)
    page = Visitor(api.app, rig.token("operator"), "uk").page("receipt", id=receipt["id"])
    assert "sites<b>.csv: для таблиці sites заголовок у рядку 1 має містити стовпець `supplier`" in text(page)
    assert "sites<b>" not in page.text
