"""Settings of the interpreter and of libraries that make every command start and end sooner."""

import atexit
import gc
import os
import sys
from importlib import import_module


def tune_start() -> None:
    """Call it before the library is imported."""
    # numpy's threads spin as they start, gain nothing on arrays this small, and would keep `oblik up` from forking.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Imports make many objects and little garbage, and none needs collecting at the exit.
    gc.set_threshold(100_000, 20, 100)
    atexit.register(gc.freeze)
    _import_without("structlog", optional="rich")


def _import_without(name: str, optional: str) -> None:
    """Import a library as if a package that it can do without were not installed."""
    if optional not in sys.modules:
        sys.modules[optional] = None  # type: ignore[assignment]
        try:
            import_module(name)
        finally:
            del sys.modules[optional]
