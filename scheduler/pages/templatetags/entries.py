"""What pages say of an entry, and of the task that has the radio."""

from typing import Any

from django import template
from django.utils import timezone

from bandwatch.service.roles import may_change
from scheduler.api.running import RunningTaskSerializer
from scheduler.models import ScheduleEntry, TaskResult

register = template.Library()


@register.filter
def phase(entry: ScheduleEntry) -> str:
    is_running = not entry.is_active and TaskResult.running().filter(entry=entry).exists()
    return entry.phase(timezone.now(), is_running=is_running).value


@register.inclusion_tag("pages/_running.html", takes_context=True)
def running_task(
    context: Any, result: TaskResult | None, idle: str = "No task is running."
) -> dict[str, Any]:
    if result is None:
        return {"idle": idle}
    as_the_api = RunningTaskSerializer()
    return {
        "result": result,
        "elapsed": round(as_the_api.get_elapsed_seconds(result)),
        "progress": as_the_api.get_progress(result),
        "may_stop": may_change(context["user"], result.entry),
    }
