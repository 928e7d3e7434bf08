"""Base models for what operators write, and errors that name the place and the cause."""

import difflib
import functools
import re
from collections.abc import Iterable, Mapping
from typing import Any, ClassVar, TypeVar

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    ValidationError,
    ValidationInfo,
    model_validator,
)
from pydantic_core import ErrorDetails, InitErrorDetails, PydanticCustomError

from bandwatch.documents.errors import InvalidInputError, Problem

MAX_PROBLEMS = 20
Model = TypeVar("Model", bound=BaseModel)


class Frozen(BaseModel):
    """An immutable value that can be stored as JSON."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False, defer_build=True)


class Document(Frozen):
    """A model that forgives letter case and spacing in its keys, but not misspellings.

    A null value counts as not given. A key that resembles no field is an error, unless the
    validation context has a `warnings` list to note it in.
    """

    model_config = ConfigDict(str_strip_whitespace=True)
    # Other names under which a field is accepted, as {other name: field}. Those of bases count too.
    synonyms: ClassVar[Mapping[str, str]] = {}

    @model_validator(mode="before")
    @classmethod
    def _match_keys(cls, given: Any, info: ValidationInfo) -> Any:
        if not isinstance(given, Mapping):
            return given
        warnings = (info.context or {}).get("warnings")
        matched: dict[str, Any] = {}
        errors = []
        for key, value in given.items():
            field = cls.field_named(key)
            if field is None:
                hint = did_you_mean(key, cls.model_fields)
                if hint or warnings is None:
                    errors.append(_key_error(key, f"unknown key{hint}"))
                else:
                    warnings.append(f"ignored the unknown key {str(key)[:60]!r}")
            elif value is not None:
                if field in matched and matched[field] != value:
                    errors.append(_key_error(key, "given twice, with different values"))
                matched[field] = value
            if len(errors) >= MAX_PROBLEMS:
                break
        if errors:
            raise ValidationError.from_exception_data(cls.__name__, errors)
        return cls._upgrade(matched)

    @classmethod
    def _upgrade(cls, given: dict[str, Any]) -> dict[str, Any]:
        """Rearrange an older layout. Keys are already field names."""
        return given

    @classmethod
    def field_named(cls, key: object) -> str | None:
        return _spellings(cls).get(fold(key))


@functools.cache
def _spellings(model: type[Document]) -> dict[str, str]:
    names: dict[str, str] = {}
    for base in reversed(model.__mro__):
        names |= getattr(base, "synonyms", {})
    names |= {name: name for name in model.model_fields}
    return {fold(name): field for name, field in names.items() if field in model.model_fields}


def _key_error(key: object, cause: str) -> InitErrorDetails:
    # JSON can spell half of a surrogate pair, which cannot be encoded again.
    place = str(key)[:60].encode(errors="replace").decode()
    error = PydanticCustomError("key", "{cause}", {"cause": cause})
    return InitErrorDetails(type=error, loc=(place,), input=key)


def fold(name: object) -> str:
    """A name without its SigMF namespace, letter case or separators."""
    return re.sub(r"[\s_-]+", "", str(name).rpartition(":")[2]).casefold()


def did_you_mean(word: object, known: Iterable[str]) -> str:
    """A suggestion to append to a message, or nothing if no known name is close."""
    by_folded = {fold(name): name for name in known}
    close = difflib.get_close_matches(fold(word)[:60], by_folded, n=1, cutoff=0.8)
    return f"; did you mean {by_folded[close[0]]!r}?" if close else ""


def any_case(choices: Iterable[str], synonyms: Mapping[str, str] | None = None) -> BeforeValidator:
    """Lets a `Literal` field take its choices, and their synonyms, in any case and spacing."""
    spellings = {choice: choice for choice in choices} | dict(synonyms or {})
    known = {fold(spelling): choice for spelling, choice in spellings.items()}
    return BeforeValidator(
        lambda given: known.get(fold(given), given) if isinstance(given, str) else given
    )


def validate(model: type[Model], given: Any, warnings: list[str] | None = None) -> Model:
    """Build `model`, or raise InvalidInputError. Unknown keys go to `warnings`, if given."""
    try:
        return model.model_validate(given, context={"warnings": warnings})
    except ValidationError as error:
        details = error.errors(include_url=False)[:MAX_PROBLEMS]
        raise InvalidInputError(_problem(detail, given) for detail in details) from None


def _problem(detail: ErrorDetails, given: Any) -> Problem:
    parts = list(detail["loc"])
    # One value may stand for a list of one, whose index its writer never typed.
    is_single = (
        isinstance(given, Mapping)
        and parts
        and not isinstance(given.get(parts[0], []), list | tuple)
    )
    if is_single and parts[1:2] == [0]:
        del parts[1]
    place = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in parts)
    causes = {
        "missing": "this is required",
        "model_type": "expected keys and values",
        "dict_type": "expected keys and values",
        "tuple_type": "expected a list",
    }
    cause = causes.get(detail["type"]) or detail["msg"].removeprefix("Value error, ")
    return Problem(place.lstrip("."), cause.replace("Input should", "should"))
