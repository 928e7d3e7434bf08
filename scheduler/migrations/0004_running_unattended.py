from django.apps.registry import Apps
from django.conf import settings
from django.db import migrations, models


def count_what_is_stored(apps: Apps, schema_editor: object) -> None:
    stored = apps.get_model("scheduler", "TaskResult").objects.aggregate(
        footprint=models.Sum("footprint", default=0)
    )
    apps.get_model("scheduler", "Tally").objects.create(pk=1, **stored)


class Migration(migrations.Migration):
    dependencies = [
        ("scheduler", "0003_shared_service"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="Tally",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("footprint", models.BigIntegerField(default=0)),
                ("failures_in_a_row", models.IntegerField(default=0)),
                ("last_failure", models.TextField(blank=True)),
            ],
        ),
        migrations.AddField(
            model_name="scheduleentry",
            name="continuous",
            field=models.BooleanField(default=False),
        ),
        migrations.AddField(
            model_name="scheduleentry",
            name="expected_bytes",
            field=models.BigIntegerField(default=0),
        ),
        migrations.AddField(
            model_name="scheduleentry",
            name="failures_in_a_row",
            field=models.IntegerField(default=0),
        ),
        migrations.AddField(
            model_name="scheduleentry",
            name="gaps_made",
            field=models.BigIntegerField(default=0),
        ),
        migrations.AddIndex(
            model_name="scheduleentry",
            index=models.Index(
                condition=models.Q(("failures_in_a_row__gte", 3)),
                fields=["id"],
                name="entry_failing",
            ),
        ),
        migrations.RunPython(count_what_is_stored, migrations.RunPython.noop),
    ]
