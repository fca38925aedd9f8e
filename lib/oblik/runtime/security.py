from typing import Any


def kafka_options() -> dict[str, Any]:
    return {}


def faust_credentials() -> Any:
    return None
