"""English texts that remember how they were made, so that `oblik.i18n` can give them in Ukrainian."""

from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import BaseModel, Field, ValidatorFunctionWrapHandler, WrapValidator, model_validator

# The one value of a phrase that `joined` made.
PARTS = "parts"


class Phrase(str):
    """It is its English text. The catalogue finds it by `code`, or else by `context` and `template`."""

    code = ""
    context = ""
    template = ""
    values: Mapping[str, Any] = {}

    def __str__(self) -> str:
        # So `str(error)` keeps the phrase that the error was raised with.
        return self

    def filled(self, **values: object) -> "Phrase":
        """This template with its placeholders filled."""
        return _filled(self.template, values, self.code, self.context)

    def reworded(self, english: str, values: Mapping[str, Any]) -> "Phrase":
        return _made(english, values, self.template, self.code, self.context)


def message(code: str, english: str, plural: str = "", /, **values: object) -> Phrase:
    """A message about input. Its code is public and permanent. `plural` is the English for a `count` other than 1."""
    return _filled(plural if plural and values["count"] != 1 else english, values, code, "")


def phrase(english: str, /, context: str = "", **values: object) -> Phrase:
    """A text that needs no code. `context` tells apart two meanings of the same English."""
    return _filled(english, values, "", context)


def labels(context: str, names: Mapping[str, str]) -> dict[str, Phrase]:
    """What each of a set of codes is called."""
    return {code: _made(english, {}, english, "", context) for code, english in names.items()}


def joined(*parts: str, by: str = "") -> Phrase:
    """The parts that are not empty, as one phrase. It has the code of the first part that has one."""
    if len(only := [part for part in parts if part]) == 1 and isinstance(only[0], Phrase) and only[0].code:
        return only[0]
    given = [_value(piece) for part in parts if part for piece in (by, part) if piece][1 if by else 0 :]
    return _made("".join(given), {PARTS: given}, "", next(filter(None, map(code_of, parts)), ""), "")


def code_of(text: str) -> str:
    return text.code if isinstance(text, Phrase) else ""


def _filled(template: str, values: Mapping[str, object], code: str, context: str) -> Phrase:
    kept = {name: _value(value) for name, value in values.items()}
    return _made(template.format_map(kept), kept, template, code, context)


def _value(value: object) -> Any:
    """A phrase, a whole number, or text that can be stored: JSON may bring half of a surrogate pair."""
    if type(value) is int:
        return value
    text = str(value)
    return text if isinstance(text, Phrase) else text.encode(errors="replace").decode()


def _made(english: str, values: Mapping[str, Any], template: str, code: str, context: str) -> Phrase:
    made = Phrase(english)
    made.__dict__ = {"values": values, "template": template, "code": code, "context": context}
    return made


def _stored(value: Any) -> Any:
    if isinstance(value, Phrase):
        key = {"code": value.code} if value.code else {"template": value.template, "context": value.context}
        values = {name: _stored(inner) for name, inner in value.values.items()}
        return {name: part for name, part in {"text": str.__str__(value), **key, "values": values}.items() if part}
    return [_stored(part) for part in value] if isinstance(value, list) else value


def _restored(value: Any) -> Any:
    if isinstance(value, dict):
        values = {name: _restored(inner) for name, inner in value.get("values", {}).items()}
        return _made(value.get("text", ""), values, *(value.get(name, "") for name in ("template", "code", "context")))
    return [_restored(part) for part in value] if isinstance(value, list) else value


def _keep_phrase(value: object, as_text: ValidatorFunctionWrapHandler) -> object:
    return value if isinstance(value, Phrase) else as_text(value)


# A field of text that stays translatable while it is in memory. What is stored or sent on needs `Caused`.
Translatable = Annotated[str, WrapValidator(_keep_phrase)]


class Caused(BaseModel):
    """A model whose `cause` can be translated after it has been stored."""

    cause: Translatable
    code: str = Field("", description="Of the cause. It is permanent; what release 0.1.0 stored has none.")
    values: dict[str, Any] = Field({}, description="What the cause is worded from. Its form may change.")

    @model_validator(mode="after")
    def _link_cause_and_code(self) -> Self:
        if isinstance(self.cause, Phrase):
            self.set_cause(self.cause)
        elif self.code or self.values:
            self.cause = _restored({"text": self.cause, "code": self.code, "values": self.values})
        return self

    def set_cause(self, cause: str) -> None:
        # A phrase with no code of its own is kept whole, as the only part of another.
        coded = cause if not isinstance(cause, Phrase) or cause.code or PARTS in cause.values else joined(cause)
        values = coded.values if isinstance(coded, Phrase) else {}
        self.__dict__.update(
            cause=cause, code=code_of(cause), values={name: _stored(value) for name, value in values.items()}
        )
