"""The entries that would measure what a view shows. The page makes them through the API."""

from typing import Any

from actions import frequency_domain_detection, iq, swept_tuned
from actions.action_type import ActionType
from actions.live.view import View
from bandwatch.documents.errors import InvalidInputError
from bandwatch.documents.model import validate
from capabilities.configuration import Configuration
from hardware.sensor import Profile
from scheduler.storage import filling

IQ_MS = 1000
# It has both of the traces that the page shows.
_DETECTOR = {"detector": "fft_m4s_power"}


def propose(view: View, configuration: Configuration, profile: Profile) -> dict[str, Any]:
    """`spectrum` and `samples` record it, and `sweep` feeds a watch. Each may be a `refusal`."""

    def entry(kind: ActionType, parameters: dict[str, Any]) -> dict[str, Any]:
        try:
            return _entry(kind, parameters, configuration, profile)
        except InvalidInputError as error:
            return {"refusal": str(error)}

    sweep, spectrum = view.as_sweep(), view.as_spectrum(profile)
    if spectrum is None:
        return {
            "spectrum": entry(swept_tuned.ACTION_TYPE, sweep | _DETECTOR),
            "samples": {"refusal": "the span is wider than the radio hears at once"},
            "sweep": entry(swept_tuned.ACTION_TYPE, sweep),
        }
    tuning = {"frequency": spectrum["frequency"], **view.controls}
    # As in the view, so that a threshold that was read off it holds for noise too.
    resolution = swept_tuned.WINDOW_BINS * view.rate / spectrum["fft_size"]
    return {
        "spectrum": entry(frequency_domain_detection.ACTION_TYPE, spectrum | _DETECTOR),
        "samples": entry(iq.ACTION_TYPE, tuning | {"duration_ms": IQ_MS}),
        "sweep": entry(
            swept_tuned.ACTION_TYPE, sweep | {"resolution_bandwidth": round(resolution)}
        ),
    }


def _entry(
    kind: ActionType, parameters: dict[str, Any], configuration: Configuration, profile: Profile
) -> dict[str, Any]:
    """With an action that takes these parameters, and has none that would measure otherwise."""
    intended = validate(kind.parameters, parameters)
    plan = intended.plan(profile)
    for action in configuration.actions.values():
        try:
            if action.type is kind and dict(action.parameters(parameters)) == dict(intended):
                return {
                    "action": action.name,
                    "title": kind.title,
                    "parameters": parameters,
                    "seconds": plan.seconds,
                    "bytes": filling.footprint_of(plan),
                }
        except InvalidInputError:
            continue
    cause = f"it needs a {kind.name} action with `adjustable: all` and no settings of its own"
    raise InvalidInputError.about("", cause)
