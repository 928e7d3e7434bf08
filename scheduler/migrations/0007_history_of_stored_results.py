from django.apps.registry import Apps
from django.db import migrations


def feed_all_results(apps: Apps, schema_editor: object) -> None:
    apps.get_model("scheduler", "TaskResult").objects.filter(size__gt=0).update(needs_intake=True)
    source = apps.get_model("monitoring", "Source")
    entries = apps.get_model("scheduler", "ScheduleEntry").objects.order_by("pk")
    source.objects.bulk_create(
        source(entry=name, owner_id=owner, roles=roles)
        for name, owner, roles in entries.values_list("name", "owner", "roles")
    )


class Migration(migrations.Migration):
    """On its own, since PostgreSQL will not change rows and their tables in one transaction."""

    dependencies = [("scheduler", "0006_monitoring")]

    operations = [migrations.RunPython(feed_all_results)]
