"""The limits that keep the tree easy to find one's way in."""

import ast
from collections import Counter, defaultdict
from pathlib import Path

ROOT = Path(__file__).parents[1]
SOURCE = ("schemas", "lib", "services", "cli")
MOST_FILES = 24


def files(*folders):
    paths = (path for folder in folders for path in (ROOT / folder).rglob("*"))
    # Kafka's jars are fetched into `libs`.
    return [path for path in paths if path.is_file() and path.parent.name not in ("__pycache__", "libs")]


def test_no_folder_has_over_24_files():
    every = files(*SOURCE, "tests", "docs", "bench", "tools", "deploy")
    counts = Counter(str(path.parent.relative_to(ROOT)) for path in every)
    assert {folder: count for folder, count in counts.items() if count > MOST_FILES} == {}


def test_no_two_classes_share_a_name():
    modules = defaultdict(list)
    for path in files(*SOURCE):
        if path.suffix == ".py":
            for node in ast.walk(ast.parse(path.read_bytes())):
                if isinstance(node, ast.ClassDef):
                    modules[node.name].append(str(path.relative_to(ROOT)))
    assert {name: paths for name, paths in modules.items() if len(paths) > 1} == {}
