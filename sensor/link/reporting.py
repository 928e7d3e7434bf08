"""What the sensor tells its manager of itself, and of the manager's own entries."""

import hashlib
from datetime import datetime
from typing import Any

import pydantic_core
from django.db.models import Max, Q, QuerySet

from bandwatch import protocol
from bandwatch.monitoring.models import Alert
from bandwatch.service.options import MEGABYTE
from bandwatch.service.supervision import heartbeat
from capabilities import current
from capabilities.catalogue import describe_capabilities, describe_system
from capabilities.hardware_state import STARTING, read_state
from scheduler.models import FAILING_AFTER, Consignment, TaskResult
from scheduler.worker.troubles import latest_overload
from sensor.link import budget
from sensor.link.models import Link
from sensor.status import report
from sensor.status.serializers import StatusSerializer


def describe() -> protocol.Description:
    sensor = current.snapshot()
    actions = sensor.configuration.actions.values()
    described = {
        "capabilities": describe_capabilities(sensor),
        "class_a": describe_system(sensor, current.options()),
        "action_values": {each.name: each.values for each in actions},
        "rotator": sensor.rotator and sensor.rotator.model_copy(update={"direction": None}),
    }
    return protocol.Description.model_validate(_as_json(described))


def _as_json(value: Any) -> Any:
    return pydantic_core.to_jsonable_python(value, inf_nan_mode="null", fallback=str)


def digest(description: protocol.Description) -> str:
    return hashlib.sha256(description.model_dump_json().encode()).hexdigest()[:32]


def status(now: datetime) -> dict[str, Any]:
    # First, so that a start that ends meanwhile does not pass for a fault.
    is_starting = _is_starting()
    shown: dict[str, Any] = _as_json(dict(StatusSerializer(report.gather(now)).data))
    del shown["manager"]
    shown["restarting"] = is_starting
    if is_starting:
        shown["signal_analyzer"]["detail"] = STARTING
    # Those of other owners are not the manager's business.
    ours = set(Consignment.objects.values_list("entry__name", flat=True))
    tasks = shown["tasks"]
    if not ours.issuperset(tasks["failing_entries"]) or tasks["failures_in_a_row"] >= FAILING_AFTER:
        tasks["detail"] = tasks["detail"] and "the latest tasks have failed"
    tasks["failing_entries"] = sorted(ours.intersection(tasks["failing_entries"]))
    return shown


def _is_starting() -> bool:
    state = read_state(current.home())
    is_alive = heartbeat.health(current.home(), "scheduler") in ("well", "troubled")
    return is_alive and state is not None and state.fault == STARTING


def allowance(link: Link, poll_s: float, now: datetime) -> protocol.Allowance:
    allowed = {
        name: getattr(link, name) for name in protocol.Allowance.model_fields if hasattr(link, name)
    }
    return protocol.Allowance(
        **allowed,
        megabytes_today=round(budget.spent(link, now) / MEGABYTE, 2),
        slowness=budget.slowness(link, poll_s),
    )


def entry_report(
    consignment: Consignment, outcome: protocol.EntryReport | None
) -> protocol.EntryReport:
    entry = consignment.entry
    failed = entry.results.filter(status=TaskResult.Status.FAILURE).values_list("detail", flat=True)
    is_failing = entry.is_active and entry.failures_in_a_row >= FAILING_AFTER
    backlog = consignment.backlog().count() if consignment.through < entry.next_task_id - 1 else 0
    return protocol.EntryReport(
        name=entry.name,
        revision=outcome.revision if outcome else "",
        refusal=outcome.refusal if outcome else "",
        is_active=entry.is_active,
        is_overloaded=bool(entry.next_slot and latest_overload(entry)),
        failure=(failed.last() or "its tasks fail") if is_failing else "",
        next_slot=entry.next_slot,
        tasks=entry.next_task_id - 1,
        missed_tasks=entry.missed_tasks,
        expected_seconds=entry.expected_seconds,
        delivered=protocol.Mark(task_id=consignment.through, uid=consignment.through_uid),
        backlog=backlog,
    )


def entry_reports(outcomes: dict[str, protocol.EntryReport]) -> list[protocol.EntryReport]:
    consignments = Consignment.objects.select_related("entry").order_by("-pk")
    ours = [
        entry_report(each, outcomes.get(each.entry.name))
        for each in consignments[: protocol.MAX_ENTRIES // 2]
    ]
    absent = outcomes.keys() - {each.name for each in ours}
    others = [outcomes[name].model_copy(update={"exists": False}) for name in sorted(absent)]
    return (ours + others)[: protocol.MAX_ENTRIES]


def _its_alerts() -> QuerySet[Alert]:
    """Those about the manager's entries, and about the sensor as a whole."""
    its_entries = Q(source__entry__in=Consignment.objects.values("entry__name"))
    return Alert.objects.filter(Q(source=None) | its_entries).order_by("pk")


def alert_ids() -> dict[str, Any]:
    still_open = _its_alerts().filter(closed=None).values_list("pk", flat=True)[:10_000]
    highest = Alert.objects.aggregate(highest=Max("pk", default=0))["highest"]
    return {"highest_alert": highest, "open_alerts": list(still_open)}


def alert_reports(orders: protocol.Orders | None) -> list[protocol.AlertReport]:
    if orders is None:
        return []
    is_news = Q(pk__gt=orders.alerts_through) | Q(pk__in=orders.open_alerts, closed__isnull=False)
    alerts = _its_alerts().filter(is_news).select_related("watch", "source")
    plain = protocol.AlertReport.model_fields.keys() - {"watch", "condition", "entry"}
    return [
        protocol.AlertReport(
            watch=alert.watch.name,
            condition=alert.watch.condition,
            entry=alert.source.entry if alert.source else None,
            **{name: getattr(alert, name) for name in plain},
        )
        for alert in alerts[: protocol.MAX_ALERTS]
    ]


def latest_edit() -> object:
    """It changes when somebody here edits one of the manager's entries."""
    return Consignment.objects.aggregate(latest=Max("entry__modified"))["latest"]
