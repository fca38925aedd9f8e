"""Write the tables of parameters and of functions in docs/rules.md from the code: `python -m tools.law_index`."""

import ast
import re
import sys
from collections.abc import Iterator
from datetime import time
from pathlib import Path
from typing import NamedTuple

from oblik.rules.parameters import ALWAYS, CHANGES, END_OF_DAY, Due, Terms

ROOT = Path(__file__).parents[1]
PAGE = ROOT / "docs/rules.md"
_RULES, _TESTS = ROOT / "lib/oblik/rules", ROOT / "tests/rules"
# Arithmetic and the calendar serve every item, and so cite none.
_NO_ITEM = ("arithmetic.py", "time/days.py", "time/day_set.py")


class LawFunction(NamedTuple):
    module: Path
    name: str
    items: list[str]
    # The first test in the module's own test file that calls it, directly or through that file's helpers.
    test: str | None


def law_functions() -> Iterator[LawFunction]:
    """Every public function and method of the law. Properties only read fields, and are left out."""
    for path in sorted(_RULES.rglob("*.py")):
        module = path.relative_to(_RULES)
        if module.as_posix() in _NO_ITEM:
            continue
        calls = _calls_by_test(_TESTS / module.with_name(f"test_{module.name}"))
        for name, function in _public(ast.parse(path.read_text("utf-8")).body):
            test = next((test for test, called in calls.items() if function.name in called), None)
            yield LawFunction(module, name, _items(ast.get_docstring(function) or ""), test)


def _public(body: list[ast.stmt], prefix: str = "") -> Iterator[tuple[str, ast.FunctionDef]]:
    for node in body:
        if isinstance(node, ast.ClassDef) and not node.name.startswith("_"):
            yield from _public(node.body, f"{node.name}.")
        elif isinstance(node, ast.FunctionDef) and not node.name.startswith("_"):
            is_property = any("property" in ast.unparse(decorator) for decorator in node.decorator_list)
            if not is_property:
                yield prefix + node.name, node


def _items(docstring: str) -> list[str]:
    items = re.findall(r"(?<=\s)\[([^]]+)]", docstring)
    return [*items, "Choice"] if "Choice" in docstring else items


def _calls_by_test(path: Path) -> dict[str, set[str]]:
    body = ast.parse(path.read_text("utf-8")).body if path.exists() else []
    calls = {node.name: set(_called(node)) for node in body if isinstance(node, ast.FunctionDef)}
    return {
        test: called.union(*(calls.get(helper, ()) for helper in called))
        for test, called in calls.items()
        if test.startswith("test_")
    }


def _called(function: ast.FunctionDef) -> Iterator[str]:
    for node in ast.walk(function):
        if isinstance(node, ast.Call):
            yield ast.unparse(node.func).rpartition(".")[2]


def _shown(value: object) -> str:
    """A value as it is written in settings.toml."""
    match value:
        case None:
            return "none"
        case Due():
            return str(value.day) if value.time == END_OF_DAY else f"{{ day = {value.day}, time = {value.time} }}"
        case tuple():
            return f"[{', '.join(map(_shown, value))}]"
        case str():
            return f'"{value}"'
    return value.isoformat() if isinstance(value, time) else str(value)


def _parameters() -> Iterator[str]:
    yield "| Name | Value | Meaning | Item |\n|---|---|---|---|"
    for name, term in Terms.model_fields.items():
        yield f"| `{name}` | `{_shown(term.default)}` | {term.description} | {term.title} |"


def _changes() -> Iterator[str]:
    yield "| `rules` | From | Name | Value | Item |\n|---|---|---|---|---|"
    for row in CHANGES:
        first_month = "the start" if row.first_month == ALWAYS else row.first_month
        value = "none" if row.value is None else f"`{_shown(row.value)}`"
        yield f"| `{row.rules}` | {first_month} | `{row.name}` | {value} | {row.item} |"


def _functions() -> Iterator[str]:
    module = None
    for function in law_functions():
        if function.module != module:
            module = function.module
            tests = module.with_name(f"test_{module.name}").as_posix()
            source = f"[{module.as_posix()}](../lib/oblik/rules/{module.as_posix()})"
            yield f"\n| Item | Function in {source} | Test in [{tests}](../tests/rules/{tests}) |\n|---|---|---|"
        yield f"| {'; '.join(function.items)} | `{function.name}` | `{function.test}` |"


def updated(page: str) -> str:
    """The page, with what stands between each pair of marks made again."""
    for name, rows in (("parameters", _parameters()), ("changes", _changes()), ("functions", _functions())):
        opening, closing = f"<!-- {name}: made by `make generate` -->", f"<!-- end of {name} -->"
        table = "\n".join(rows).strip()
        page = f"{page[: page.index(opening)]}{opening}\n\n{table}\n\n{page[page.index(closing) :]}"
    return page


if __name__ == "__main__":
    text = PAGE.read_text("utf-8")
    if "--check" not in sys.argv[1:]:
        PAGE.write_text(updated(text), "utf-8")
    elif updated(text) != text:
        sys.exit(f"{PAGE} is stale; run `make generate`")
