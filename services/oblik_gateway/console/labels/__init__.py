"""What the console calls each code. A template asks for one by its set's context: `t.code("role", "viewer")`."""

from oblik_gateway.console.labels import access, data, figures, forms, layouts, months
from oblik_schemas.phrases import Phrase

CODES: dict[str, dict[str, Phrase]] = {
    next(iter(names.values())).context: names
    for module in (access, data, figures, forms, layouts, months)
    for constant, names in vars(module).items()
    if constant.isupper()
}
