"""What a notice says."""

import json
from datetime import UTC, datetime

from bandwatch.documents.quantities import format_hertz
from bandwatch.monitoring.api.alerts import AlertSerializer
from bandwatch.monitoring.models import Notice
from bandwatch.monitoring.notices.courier import Message
from bandwatch.monitoring.project import project
from bandwatch.service.http.links import Links

ALERTS_PAGE = "/alerts/"
LONGEST_LINE = 500


def body_of(notice: Notice) -> str:
    """The alert as the API gives it now, and the event."""
    context = {"links": Links(notice.alert.watch.base_url)}
    return json.dumps(
        {"event": notice.event, **AlertSerializer(notice.alert, context=context).data}
    )


def message_of(notice: Notice) -> Message:
    alert, base_url = notice.alert, notice.alert.watch.base_url
    site = alert.sensor or project().site_name()
    where = f" at {format_hertz(round(alert.frequency, -2))}" if alert.frequency else ""
    facts = {
        "Sensor": site,
        "Watch": f"{alert.watch.name} ({alert.watch.condition})",
        "Entry": alert.source and alert.source.entry,
        "Label": alert.emission and alert.emission.label,
        "Opened": _time(alert.opened),
        "Last seen": alert.closed and _time(alert.last_seen),
        "Closed": alert.closed and _time(alert.closed),
        "Highest level": alert.level is not None and f"{alert.level:.1f} {alert.units}",
        "No follow-up": alert.follow_up_detail,
    }
    lead = "This is over: " if notice.event == Notice.Event.CLOSED else ""
    lines = [lead + alert.detail, "", *(f"{name}: {fact}" for name, fact in facts.items() if fact)]
    pages = {"Alerts": ALERTS_PAGE}
    if alert.source and alert.result is not None:
        pages["Result"] = project().result_page(alert.source, alert.result)
    if alert.follow_up_entry:
        pages["Follow-up"] = project().follow_up_page(alert)
    return Message(
        title=_title(site, f"alert {alert.pk} {notice.event}, {alert.watch.name}{where}"),
        text="\n".join(map(_one_line, lines)),
        links={name: base_url + page for name, page in pages.items()},
        json=body_of(notice),
    )


def trial_message(target: str, base_url: str) -> Message:
    site = project().site_name()
    return Message(
        title=_title(site, "a test"),
        text=f"Alerts for the target {target} will arrive like this.",
        links={"Alerts": base_url + ALERTS_PAGE},
        json=json.dumps({"event": "test", "target": target}),
    )


def _title(site: str, news: str) -> str:
    """A mail reader would decode what follows `=?`."""
    return _one_line(f"{site[:60]}: {news}").replace("=?", "= ?")


def _time(moment: datetime) -> str:
    return f"{moment.astimezone(UTC):%Y-%m-%d %H:%M:%S} UTC"


def _one_line(text: str) -> str:
    """So that a name cannot pass for a line of ours."""
    return "".join(each if each.isprintable() else " " for each in text[:LONGEST_LINE])
