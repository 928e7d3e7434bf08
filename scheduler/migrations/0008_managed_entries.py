import django.db.models.deletion
from django.conf import settings
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("scheduler", "0007_history_of_stored_results"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="Consignment",
            fields=[
                (
                    "entry",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.CASCADE,
                        primary_key=True,
                        related_name="+",
                        serialize=False,
                        to="scheduler.scheduleentry",
                    ),
                ),
                ("start", models.CharField(max_length=40)),
                ("upload", models.CharField(default="products", max_length=16)),
                ("through", models.BigIntegerField(default=0)),
                ("through_uid", models.CharField(blank=True, max_length=128)),
                ("samples_from", models.BigIntegerField(null=True)),
                ("samples_of", models.JSONField(default=list)),
            ],
        ),
        migrations.AddField(
            model_name="scheduleentry",
            name="sensor",
            field=models.CharField(blank=True, max_length=50),
        ),
        migrations.AddField(
            model_name="storedrecording",
            name="spectrum",
            field=models.BinaryField(null=True),
        ),
        migrations.AddField(
            model_name="storedrecording",
            name="whereabouts",
            field=models.CharField(
                choices=[
                    ("sensor", "Sensor"),
                    ("wanted", "Wanted"),
                    ("arriving", "Arriving"),
                    ("lost", "Lost"),
                ],
                max_length=16,
                null=True,
            ),
        ),
        migrations.AlterField(
            model_name="scheduleentry",
            name="name",
            field=models.CharField(max_length=50),
        ),
        migrations.AlterField(
            model_name="scheduleentry",
            name="owner",
            field=models.ForeignKey(
                null=True,
                on_delete=django.db.models.deletion.SET_NULL,
                related_name="+",
                to=settings.AUTH_USER_MODEL,
            ),
        ),
        migrations.AddIndex(
            model_name="storedrecording",
            index=models.Index(
                condition=models.Q(("whereabouts__isnull", False)),
                fields=["whereabouts"],
                name="recording_elsewhere",
            ),
        ),
        migrations.AddConstraint(
            model_name="scheduleentry",
            constraint=models.UniqueConstraint(fields=("name", "sensor"), name="entry_once"),
        ),
    ]
