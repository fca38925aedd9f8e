"""Settings whose amendments have a typed field for each term. The fields are made from the table, so none can lack."""

from typing import TYPE_CHECKING, Annotated, Any

from pydantic import ConfigDict, Field, create_model

from oblik.rules.parameters import Terms
from oblik_schemas.settings import Amendment, Settings

_FIELDS: dict[str, Any] = {
    name: (
        Annotated[term.annotation, *term.metadata, Field()] | None,
        Field(None, description=f"{term.description} [{term.title}]"),
    )
    for name, term in Terms.model_fields.items()
}
_TypedAmendment = create_model("Amendment", __base__=Amendment, __config__=ConfigDict(extra="forbid"), **_FIELDS)

if TYPE_CHECKING:
    TypedSettings = Settings
else:
    # The API's description knows both models by these names.
    TypedSettings = create_model("Settings", __base__=Settings, amendments=(tuple[_TypedAmendment, ...], ()))


def typed(settings: Settings) -> Settings:
    """The same settings, or a `ValidationError` that names a bad value. Choice: any term may be amended."""
    amendments = [{"from": amendment.start, **amendment.changes} for amendment in settings.amendments]
    return TypedSettings.model_validate(dict(settings) | {"amendments": amendments})
