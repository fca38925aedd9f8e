"""Finding the catalogue's texts in the source, and the texts that bypass it."""

import ast
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from jinja2 import Environment, nodes

from oblik.i18n.catalogue import CODE
from oblik.i18n.translation import DOCUMENT

_SOURCES = ("schemas", "lib", "services", "cli")
_TEMPLATES = "services/oblik_gateway/console/templates/"
# Each function that takes an English text, with its usual context.
_MARKERS = {"phrase": "", "t": "", "ukrainian": DOCUMENT}
# What these are given reaches a user as a message about input.
_TAKE_MESSAGES = re.compile(
    "BadField|BadReading|Busy|HTTPException|NoClaim|NotYet|NothingToExplain|OverLimit|PlanFlag|Problem|Refused|TooLarge"
    "|UnreadableFile|Waiting|Wrong|ZoneError|_Fault|_NoTable|_RowFault"
    "|found|joined|not_found|not_read|problem|refuse|reject|set_cause|warn|warn_once"
).fullmatch
# Here a ValueError, and a text named `cause`, are such messages too.
_READS_INPUT = (
    "schemas/",
    "lib/oblik/intake/",
    "lib/oblik/plan/",
    "lib/oblik/compensation/",
    "lib/oblik/rules/plan/",
    "services/oblik_intake/",
)
# The administrator's tools speak English, as the logs do.
_ENGLISH_ONLY = (
    *(f"lib/oblik/{package}/" for package in ("operations", "runtime", "monitoring", "verify")),
    *(f"cli/oblik_cli/stack/{name}.py" for name in ("launch", "processes", "supervisor")),
    "cli/oblik_cli/demo/",
)
# These hold Ukrainian as data: the words of users' files, and invented names.
_UKRAINIAN_DATA = (
    "lib/oblik/intake/parsing/",
    "schemas/oblik_schemas/ids.py",
    "cli/oblik_cli/demo/",
    "lib/oblik/compensation/sample.py",
)
_SENTENCE = re.compile(r"[a-z]{2,} [a-z]{2,}|[a-z]{2,} \{\}|\{\} [a-z]{2,}").search
_UKRAINIAN_WORD = re.compile(r"[\u0430-\u0457]{3}").search


@dataclass(frozen=True, order=True)
class SourceText:
    context: str
    english: str
    plural: str = ""


@dataclass
class Extracted:
    # By the name of the .po file.
    texts: dict[str, set[SourceText]] = field(default_factory=dict)
    faults: list[str] = field(default_factory=list)

    def add(self, path: str, context: str, english: str, plural: str = "") -> None:
        """A text with a `count` has plural forms in Ukrainian, even where English has one."""
        plural = plural or (english if re.search(r"\{count[:}]", english) else "")
        self.texts.setdefault(subject_of(path), set()).add(SourceText(context, english, plural))


def extract(root: Path) -> Extracted:
    found = Extracted()
    for file in sorted(file for folder in _SOURCES for file in (root / folder).rglob("*")):
        path = file.relative_to(root).as_posix()
        if file.suffix == ".py":
            _read_python(path, file.read_text("utf-8"), found)
        elif file.suffix == ".html" and path.startswith(_TEMPLATES):
            _read_template(path, file.read_text("utf-8"), found)
    return found


def subject_of(path: str) -> str:
    """The .po file for a source file: one for each package, and for each group of the console's pages."""
    if path.startswith(_TEMPLATES):
        return "console/" + _page_group(path.removeprefix(_TEMPLATES).partition("/")[0].removesuffix(".html"))
    top, *folders, _ = (name.removeprefix("oblik_") for name in path.split("/"))
    if top == "lib":
        return "lib/" + ("parsing" if "parsing" in folders else folders[:2][-1])
    if top != "services":
        return top
    if "console" in folders:
        return "console/labels" if "labels" in folders else "console/actions"
    return f"services/{folders[0]}"


def _page_group(page: str) -> str:
    """A folder of templates is a group. So is a page that no group here names."""
    groups = {
        "common": ("base", "parts", "form", "failure", "sign_in"),
        "data": ("uploads", "receipt", "rejected", "coefficients", "actions"),
        "month": ("duties", "reports"),
        "overview": ("today", "missing", "alerts", "suppliers"),
        "plan": ("compensation", "claim"),
        "sites": ("site", "site_day", "registry"),
    }
    return next((group for group, pages in groups.items() if page in pages), page)


def _read_python(path: str, source: str, found: Extracted) -> None:
    docstrings = set()
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Call):
            _read_call(path, node, found)
        elif isinstance(node, ast.Expr):
            docstrings.add(node.value)
        elif isinstance(node, ast.Assign):
            if path.startswith(_READS_INPUT) and getattr(node.targets[0], "id", "") == "cause":
                found.faults += _bypasses(path, node.value)
        elif _UKRAINIAN_WORD(_literal(node) or "") and node not in docstrings and not path.startswith(_UKRAINIAN_DATA):
            found.faults.append(f"{path}:{getattr(node, 'lineno', 0)}: Ukrainian text belongs in the catalogue")


def _read_call(path: str, call: ast.Call, found: Extracted) -> None:
    name = getattr(call.func, "id", None) or getattr(call.func, "attr", "")
    given = [_literal(argument) for argument in call.args]
    if _TAKE_MESSAGES(name) or (name == "ValueError" and path.startswith(_READS_INPUT)):
        for argument in (*call.args, *(keyword.value for keyword in call.keywords)):
            found.faults += _bypasses(path, argument)
    elif name == "labels" and isinstance(call.func, ast.Name):
        names = [_literal(value) for value in getattr(call.args[-1], "values", [None])]
        if given[0] is None or None in names:
            found.faults.append(f"{path}:{call.lineno}: labels() takes a context and a dict of literal texts")
        for english in filter(None, names):
            found.add(path, given[0] or "", english)
    elif name in _MARKERS or (name == "message" and isinstance(call.func, ast.Name)):
        texts = [text for text in given if text]
        context = next((_literal(keyword.value) for keyword in call.keywords if keyword.arg == "context"), None)
        if len(texts) != len(given) or len(texts) not in ((2, 3) if name == "message" else (1,)):
            found.faults.append(f"{path}:{call.lineno}: {name}() takes literal English; values go in by name")
        elif name == "message":
            found.add(path, CODE + texts[0], *texts[1:])
            found.faults += _unfilled(path, call, texts[-1])
        else:
            found.add(path, context or _MARKERS[name], texts[0])
            found.faults += _unfilled(path, call, texts[0])


def _unfilled(path: str, call: ast.Call, english: str) -> Iterator[str]:
    named = {keyword.arg for keyword in call.keywords}
    if None not in named and (lacking := set(re.findall(r"\{(\w*)[:}]", english)) - named):
        yield f"{path}:{call.lineno}: no value is given for {sorted(lacking)}"


def _bypasses(path: str, node: ast.expr) -> Iterator[str]:
    if isinstance(node, ast.IfExp | ast.BinOp | ast.BoolOp):
        for inner in ast.iter_child_nodes(node):
            if isinstance(inner, ast.expr):
                yield from _bypasses(path, inner)
        return
    pieces = node.values if isinstance(node, ast.JoinedStr) else [node]
    text = "".join(_literal(piece) or "{}" for piece in pieces)
    if _SENTENCE(text) and not path.startswith(_ENGLISH_ONLY):
        yield f"{path}:{node.lineno}: {text[:50]!r} bypasses the catalogue; use message(code, text)"


def _literal(node: ast.AST | None) -> str | None:
    return node.value if isinstance(node, ast.Constant) and isinstance(node.value, str) else None


def _read_template(path: str, source: str, found: Extracted) -> None:
    for number, line in enumerate(source.splitlines(), 1):
        if _UKRAINIAN_WORD(line):
            found.faults.append(f"{path}:{number}: Ukrainian text belongs in the catalogue")
    for call in Environment().parse(source).find_all(nodes.Call):
        if isinstance(call.node, nodes.Name) and call.node.name == "t":
            if len(call.args) != 1 or not isinstance(call.args[0], nodes.Const):
                found.faults.append(f"{path}:{call.lineno}: t() takes literal English; values go in by name")
                continue
            context = next((keyword.value.as_const() for keyword in call.kwargs if keyword.key == "context"), "")
            found.add(path, context, call.args[0].value)
