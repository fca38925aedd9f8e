from oblik.rules.amendments import typed
from oblik.rules.law import Law, checked
from oblik.rules.parameters import CHANGES, Terms
from tests.rules.support import law, settings


def test_every_term_and_nothing_else_can_be_amended():
    (amendment,) = typed(settings({"from": "2026-04"})).amendments
    assert list(type(amendment).model_fields) == ["start", *Terms.model_fields]


def test_every_value_of_the_table_is_one_that_an_amendment_may_give():
    # The draft differs in many terms, so restoring them all shows that each value arrives, through storage too.
    restored = checked(settings({"from": "2026-04", **Terms().model_dump()}, rules="draft-2023"))
    assert Law(restored).terms("2026-03") != Terms()
    assert dict(Law(restored).terms("2026-04")) == dict(Terms())
    for change in CHANGES:
        assert getattr(Terms(**{change.name: change.value}), change.name) == change.value
        assert getattr(law(rules=change.rules).terms(change.first_month), change.name) == change.value
