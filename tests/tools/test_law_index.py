from oblik.rules.parameters import Terms
from tools.law_index import PAGE, ROOT, law_functions, updated

FUNCTIONS = list(law_functions())


def test_every_public_function_of_the_law_cites_its_item_or_says_choice():
    assert "verdict" in [function.name for function in FUNCTIONS]
    assert [f"{function.module}: {function.name}" for function in FUNCTIONS if not function.items] == []


def test_every_public_function_of_the_law_is_called_in_its_modules_test_file():
    assert [f"{function.module}: {function.name}" for function in FUNCTIONS if not function.test] == []


def test_every_term_is_used_by_a_rule():
    source = "".join(path.read_text("utf-8") for path in (ROOT / "lib/oblik/rules").rglob("*.py"))
    assert [name for name in Terms.model_fields if f".{name}" not in source] == []


def test_the_manual_lists_the_terms_and_functions_as_they_are():
    page = PAGE.read_text("utf-8")
    assert page == updated(page), "run `make generate`"
