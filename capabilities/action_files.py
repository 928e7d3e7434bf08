"""Actions as operators define them in YAML."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from actions.action import Action
from actions.action_type import ActionType
from actions.measuring.filtering import ScosFilterKeys
from actions.measuring.pointing import PointingParameters
from actions.registry import find_type
from bandwatch.documents.errors import InvalidInputError, Problem
from bandwatch.documents.files import read_yaml_documents
from bandwatch.documents.model import Document, Model, did_you_mean, fold, validate
from bandwatch.documents.quantities import Text
from hardware.definition.plausibility import without_impossible

EVERYTHING = "all"
MAX_NAME_LENGTH = 100


def _as_names(given: Any) -> Any:
    if isinstance(given, bool):
        return [EVERYTHING] if given else []
    return given.replace(",", " ").split() if isinstance(given, str) else given


class _Heading(Document):
    """The keys that are about the action, beside its type's parameters."""

    name: Annotated[Text, Field(min_length=1, max_length=MAX_NAME_LENGTH)]
    description: Text | None = None
    adjustable: Annotated[tuple[Text, ...], BeforeValidator(_as_names)] = ()


def read_actions(path: Path, warnings: list[str], *, has_rotator: bool = True) -> list[Action]:
    """Each top-level key is an action type, and holds a name and that type's parameters."""
    actions = []
    for document in read_yaml_documents(path):
        if not isinstance(document, Mapping):
            raise InvalidInputError.about("", "expected an action type, such as `iq:`, as a key")
        for type_name, body in document.items():
            action_type = find_type(type_name)
            kept = body if has_rotator else _without_angles(action_type.parameters, body, warnings)
            try:
                actions.append(_parse_action(action_type, type_name, kept, warnings))
            except InvalidInputError as error:
                raise InvalidInputError(
                    Problem(f"{type_name}.{field}".rstrip("."), cause)
                    for field, cause in error.problems
                ) from None
    if not actions:
        raise InvalidInputError.about("", "defines no action")
    return actions


def _without_angles(model: type[Document], body: Any, warnings: list[str]) -> Any:
    """Release 1.1 ignored them, so a file may have them as a note on a fixed antenna."""
    if not isinstance(body, Mapping):
        return body
    angles = [key for key in body if model.field_named(key) in PointingParameters.model_fields]
    warnings += [f"ignored {key!r}, since BANDWATCH_ROTATOR names no rotator" for key in angles]
    return {key: value for key, value in body.items() if key not in angles}


def _parse_action(
    action_type: ActionType, called: object, body: Any, warnings: list[str]
) -> Action:
    if not isinstance(body, Mapping):
        raise InvalidInputError.about("", "expected a name and parameters, indented beneath it")
    model = action_type.parameters
    # Near misses too, so that `adjustible` is reported and not ignored as an unknown parameter.
    about_action = {
        key: value
        for key, value in body.items()
        if not model.field_named(key) and did_you_mean(key, _Heading.model_fields)
    }
    heading = validate(_Heading, about_action)
    given = {key: value for key, value in body.items() if key not in about_action}
    parameters = _validate_parameters(model, _without_superseded(model, given, warnings), warnings)
    parameters = without_impossible(parameters, warnings)
    # As validated, so that an unknown key inside a value, once warned of, stays out.
    values = {name: getattr(parameters, name) for name in parameters.model_fields_set}
    values = {**action_type.defaults_as(called), **values}
    adjustable = _adjustable(action_type, heading.adjustable)
    tuning = next((n for n in ("frequency", "frequency_start") if n in model.model_fields), None)
    if tuning and tuning not in (*values, *adjustable):
        strays = ", ".join(str(key)[:60] for key in given if not model.field_named(key))
        hint = f"; the file has {strays}, which is not a parameter" if strays else ""
        raise InvalidInputError.about(tuning, f"this is required, unless it is adjustable{hint}")
    return Action(heading.name, action_type, values, adjustable, heading.description)


def _validate_parameters(model: type[Model], given: dict[Any, Any], warnings: list[str]) -> Model:
    """A bad value under an older name is passed over if the filter does not depend on it."""
    found: list[str] = []
    try:
        parameters = validate(model, given, found)
    except InvalidInputError as error:
        bad = {problem.field for problem in error.problems}
        older = {fold(name) for name in (*ScosFilterKeys.synonyms, "iir_width_Hz")}
        dropped = [k for k in given if fold(k) in older and ScosFilterKeys.field_named(k) in bad]
        found = [f"ignored {key!r}, which is invalid and shapes no filter" for key in dropped]
        parameters = validate(model, {k: v for k, v in given.items() if k not in dropped}, found)
        if not isinstance(parameters, ScosFilterKeys) or any(map(parameters.depends_on, bad)):
            raise
    warnings += found
    return parameters


def _without_superseded(
    model: type[Document], given: Mapping[Any, Any], warnings: list[str]
) -> dict[Any, Any]:
    """An older name yields to today's. One that is nearly the same may be a slip, and clashes."""
    values = {fold(key): value for key, value in given.items() if value is not None}
    kept = {}
    for key, value in given.items():
        name = model.field_named(key)
        if name and values.get(fold(name), value) != value and not did_you_mean(key, [name]):
            warnings.append(f"ignored {key!r}, since {name!r} is given too")
        else:
            kept[key] = value
    return kept


def _adjustable(action_type: ActionType, names: tuple[str, ...]) -> tuple[str, ...]:
    model = action_type.parameters
    if EVERYTHING in map(fold, names):
        return tuple(model.model_fields)
    for name in names:
        if model.field_named(name) is None:
            hint = did_you_mean(name, model.model_fields)
            raise InvalidInputError.about("adjustable", f"{name!r} is not a parameter{hint}")
    return tuple(filter(None, map(model.field_named, names)))
