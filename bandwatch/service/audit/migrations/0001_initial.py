import django.utils.timezone
from django.db import migrations, models

from bandwatch.service.adoption import AdoptModel


class Migration(migrations.Migration):
    initial = True

    operations = [
        AdoptModel(
            name="Event",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("time", models.DateTimeField(default=django.utils.timezone.now)),
                ("actor", models.CharField(max_length=150)),
                ("message", models.TextField()),
            ],
            options={"db_table": "scheduler_event", "ordering": ("-id",)},
        ),
    ]
