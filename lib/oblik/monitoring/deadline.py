"""Asking a server that may not answer, without waiting as long as its client would."""

import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import Generic, TypeVar

T = TypeVar("T")


class Question(Generic[T]):
    """Those who ask while an earlier call is unanswered wait for that call, so calls never pile up."""

    def __init__(self, ask: Callable[[], T]) -> None:
        self._ask = ask
        self._lock = threading.Lock()
        self._answer: Future[T] | None = None

    def answer(self, seconds: float) -> T:
        """Raises `TimeoutError` if there is none by then."""
        with self._lock:
            if self._answer is None or self._answer.done():
                self._answer = Future()
                threading.Thread(target=self._call, args=(self._answer,), daemon=True).start()
            answer = self._answer
        return answer.result(seconds)

    def _call(self, answer: "Future[T]") -> None:
        try:
            answer.set_result(self._ask())
        except Exception as error:
            answer.set_exception(error)
