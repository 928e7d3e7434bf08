import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    """The history replaces the previews, and is made from the results themselves."""

    dependencies = [
        ("monitoring", "0001_initial"),
        ("scheduler", "0005_sparing_link_and_disk"),
    ]

    operations = [
        migrations.DeleteModel(name="Preview"),
        migrations.DeleteModel(name="OccupancyHour"),
        migrations.RemoveIndex(model_name="taskresult", name="result_unpreviewed"),
        migrations.RenameField("taskresult", "needs_preview", "needs_intake"),
        migrations.AddIndex(
            model_name="taskresult",
            index=models.Index(
                condition=models.Q(("needs_intake", True)),
                fields=["entry", "task_id"],
                name="result_for_intake",
            ),
        ),
        migrations.CreateModel(
            name="Evidence",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("trigger", models.BigIntegerField(null=True)),
                ("is_released", models.BooleanField(default=False)),
                (
                    "alert",
                    models.OneToOneField(
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="+",
                        to="monitoring.alert",
                    ),
                ),
                (
                    "entry",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="+",
                        to="scheduler.scheduleentry",
                    ),
                ),
            ],
            options={"verbose_name_plural": "evidence"},
        ),
    ]
