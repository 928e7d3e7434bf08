"""Find the action that can carry out an Annex B command, within what its operator allows."""

from collections.abc import Iterator
from typing import Any

from actions.action import Action
from actions.measuring.parameters import Parameters
from actions.recording.ieee.commands import Command
from bandwatch.documents.errors import InvalidInputError
from capabilities.configuration import Configuration
from hardware.calibration.planes import known_plane


def choose_action(
    command: Command, configuration: Configuration, named: str | None = None
) -> tuple[str, dict[str, Any]]:
    """Its name and its overrides: of the `named` one, else of the first that allows them."""
    refusals = []
    for action in _candidates(command, configuration, named):
        try:
            return action.name, _overrides(action, command)
        except InvalidInputError as error:
            refusals.append(error)
    if refusals:
        raise refusals[0]
    cause = f"{named} is not" if named else "this sensor has no action"
    raise InvalidInputError.about("action", f"{cause} of the type {command.action_type}")


def _candidates(
    command: Command, configuration: Configuration, named: str | None
) -> Iterator[Action]:
    """The one that it repeats, and then those that add the least of their own."""
    actions = [configuration.action(named)] if named else configuration.actions.values()
    fitting = (each for each in actions if each.type.name == command.action_type)
    yield from sorted(fitting, key=lambda each: (each.name != command.action, len(each.values)))


def _overrides(action: Action, command: Command) -> dict[str, Any]:
    """A value that the action fixes may be stated, if it is the action's own."""
    model, own = action.type.parameters, action.parameters()
    # Of two names for one parameter, the later counts.
    keys = {model.field_named(key) or key: key for key in command.parameters}
    wanted = action.with_any({key: command.parameters[key] for key in keys.values()})
    overrides = {
        key: command.parameters[key]
        for name, key in keys.items()
        if getattr(wanted, name) != getattr(own, name)
    }
    _check_plane(command, action.parameters(overrides))
    return overrides


def _check_plane(command: Command, parameters: Parameters) -> None:
    """A calibration under another plane's name would put every later level out."""
    own = getattr(parameters, "reference_point", "")
    if command.source_plane not in (None, known_plane(own)):
        cause = (
            f"a calibration holds where the noise source is, which for this action is {own!r} "
            f"and not {command.source_plane!r}; leave the reference out"
        )
        raise InvalidInputError.about("016.reference", cause)
