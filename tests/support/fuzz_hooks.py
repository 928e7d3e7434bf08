"""Steer schemathesis towards things that exist, and away from harm."""

import itertools

import schemathesis

KNOWN = {"name": "known", "task_id": 1, "number": 1, "id": 1}
turns = itertools.count()


@schemathesis.hook
def before_call(context, case, kwargs):
    aimed = next(turns) % 2
    if (
        aimed
        and case.path_parameters
        and case.method.upper() != "DELETE"
        and "users" not in case.path
    ):
        case.path_parameters |= {key: KNOWN[key] for key in case.path_parameters}
    if "token_id" in (case.path_parameters or {}):
        # It learns the id of its own token from the replies, and would revoke it.
        case.path_parameters["token_id"] = "absent"
    if isinstance(case.body, dict):
        # A callback would be sent to whatever host was generated.
        case.body.pop("callback_url", None)
        if aimed and "action" in case.body:
            case.body["action"] = "time_domain_detection"
