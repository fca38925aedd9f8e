"""What the console calls each code. A template asks for one by its set's context: `t.code("role", "viewer")`."""

from oblik_gateway.console.labels import access, data, figures, forecast, forms, layouts, months, settings, terms
from oblik_schemas.phrases import Phrase


def _codes() -> dict[str, dict[str, Phrase]]:
    """Several modules may add to one set."""
    codes: dict[str, dict[str, Phrase]] = {}
    for module in (access, data, figures, forecast, forms, layouts, months, settings, terms):
        for names in (names for constant, names in vars(module).items() if constant.isupper()):
            codes.setdefault(next(iter(names.values())).context, {}).update(names)
    return codes


CODES = _codes()
