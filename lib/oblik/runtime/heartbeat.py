"""Each loop of a process says that it still turns; one that stops saying so is stuck."""

import time

_due: dict[str, float] = {}


def beat(loop: str, pause: float = 0) -> None:
    """Record that a loop has turned. `pause` is how long it means to rest before its next turn."""
    _due[loop] = time.monotonic() + pause


def silences() -> dict[str, float]:
    """For each loop that has begun, the seconds by which its next turn is late."""
    now = time.monotonic()
    return {loop: max(0, now - due) for loop, due in _due.copy().items()}
