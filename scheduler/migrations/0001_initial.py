import datetime
import uuid

import django.db.models.deletion
import django.utils.timezone
from django.conf import settings
from django.db import migrations, models

import scheduler.models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="TaskResult",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("task_id", models.BigIntegerField()),
                ("action", models.CharField(max_length=100)),
                (
                    "status",
                    models.CharField(
                        choices=[
                            ("in-progress", "In Progress"),
                            ("success", "Success"),
                            ("failure", "Failure"),
                        ],
                        default="in-progress",
                        max_length=16,
                    ),
                ),
                ("detail", models.TextField(blank=True)),
                ("scheduled", models.DateTimeField()),
                ("started", models.DateTimeField()),
                ("finished", models.DateTimeField(null=True)),
                ("duration", models.DurationField(default=datetime.timedelta)),
                ("size", models.BigIntegerField(default=0)),
                ("footprint", models.BigIntegerField(default=0)),
                ("needs_preview", models.BooleanField(default=False)),
            ],
            options={
                "ordering": ("task_id",),
            },
        ),
        migrations.CreateModel(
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
            options={
                "ordering": ("-id",),
            },
        ),
        migrations.CreateModel(
            name="Receiver",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("url", models.URLField(max_length=500, unique=True)),
                ("busy_until", models.DateTimeField()),
                ("failures", models.IntegerField(default=0)),
            ],
        ),
        migrations.CreateModel(
            name="ScheduleEntry",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("name", models.CharField(max_length=50, unique=True)),
                ("action", models.CharField(max_length=100)),
                ("parameters", models.JSONField(default=dict)),
                ("priority", models.SmallIntegerField(default=10)),
                ("start", models.DateTimeField()),
                ("stop", models.DateTimeField(null=True)),
                ("relative_stop", models.IntegerField(null=True)),
                ("interval", models.IntegerField(null=True)),
                ("is_active", models.BooleanField(default=True)),
                ("next_slot", models.DateTimeField(null=True)),
                ("last_slot", models.DateTimeField(null=True)),
                ("next_task_id", models.BigIntegerField(default=1)),
                ("missed_tasks", models.BigIntegerField(default=0)),
                ("expected_seconds", models.FloatField(default=0)),
                ("callback_url", models.URLField(blank=True, max_length=500)),
                ("callback_authorization", models.TextField(blank=True)),
                (
                    "callback_secret",
                    models.CharField(default=scheduler.models.new_callback_secret, max_length=100),
                ),
                ("base_url", models.TextField(blank=True)),
                ("roles", models.CharField(blank=True, max_length=100)),
                ("created", models.DateTimeField(default=django.utils.timezone.now)),
                ("modified", models.DateTimeField(default=django.utils.timezone.now)),
                (
                    "owner",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="schedule_entries",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
            ],
            options={
                "verbose_name_plural": "schedule entries",
                "ordering": ("id",),
            },
        ),
        migrations.CreateModel(
            name="Trash",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("folder", models.TextField()),
            ],
        ),
        migrations.CreateModel(
            name="Delivery",
            fields=[
                (
                    "result",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.CASCADE,
                        primary_key=True,
                        serialize=False,
                        to="scheduler.taskresult",
                    ),
                ),
                ("message_id", models.UUIDField(default=uuid.uuid4)),
                (
                    "state",
                    models.CharField(
                        choices=[
                            ("pending", "Pending"),
                            ("delivered", "Delivered"),
                            ("cancelled", "Cancelled"),
                        ],
                        db_index=True,
                        default="pending",
                        max_length=16,
                    ),
                ),
                ("attempts", models.IntegerField(default=0)),
                ("last_attempt", models.DateTimeField(null=True)),
                ("last_error", models.TextField(blank=True)),
                (
                    "next_attempt",
                    models.DateTimeField(default=django.utils.timezone.now, null=True),
                ),
            ],
            options={
                "verbose_name_plural": "deliveries",
            },
        ),
        migrations.CreateModel(
            name="Preview",
            fields=[
                (
                    "result",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.CASCADE,
                        primary_key=True,
                        serialize=False,
                        to="scheduler.taskresult",
                    ),
                ),
                ("frequency_low", models.FloatField()),
                ("frequency_high", models.FloatField()),
                ("units", models.CharField(max_length=16)),
                ("overload", models.BooleanField()),
                ("levels", models.BinaryField()),
                ("occupancy", models.BinaryField(null=True)),
            ],
        ),
        migrations.AddField(
            model_name="taskresult",
            name="entry",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT,
                related_name="results",
                to="scheduler.scheduleentry",
            ),
        ),
        migrations.CreateModel(
            name="OccupancyHour",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("hour", models.DateTimeField()),
                ("is_stale", models.BooleanField(db_index=True, default=True)),
                ("frequency_low", models.FloatField(default=0)),
                ("frequency_high", models.FloatField(default=0)),
                ("results", models.IntegerField(default=0)),
                ("occupancy", models.BinaryField(default=bytes)),
                (
                    "entry",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="occupancy_hours",
                        to="scheduler.scheduleentry",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="StoredRecording",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("number", models.IntegerField()),
                ("data_size", models.BigIntegerField()),
                ("meta_size", models.BigIntegerField()),
                ("description", models.TextField()),
                (
                    "result",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="recordings",
                        to="scheduler.taskresult",
                    ),
                ),
            ],
            options={
                "ordering": ("number",),
            },
        ),
        migrations.AddIndex(
            model_name="taskresult",
            index=models.Index(fields=["entry", "started"], name="result_by_start"),
        ),
        migrations.AddIndex(
            model_name="taskresult",
            index=models.Index(fields=["entry", "status", "task_id"], name="result_by_status"),
        ),
        migrations.AddIndex(
            model_name="taskresult",
            index=models.Index(fields=["finished"], name="result_by_finish"),
        ),
        migrations.AddIndex(
            model_name="taskresult",
            index=models.Index(
                condition=models.Q(("needs_preview", True)),
                fields=["id"],
                name="result_unpreviewed",
            ),
        ),
        migrations.AddConstraint(
            model_name="taskresult",
            constraint=models.UniqueConstraint(fields=("entry", "task_id"), name="task_id_once"),
        ),
        migrations.AddIndex(
            model_name="scheduleentry",
            index=models.Index(
                condition=models.Q(("next_slot__isnull", False)),
                fields=["next_slot", "priority", "id"],
                name="entry_queue",
            ),
        ),
        migrations.AddConstraint(
            model_name="occupancyhour",
            constraint=models.UniqueConstraint(fields=("entry", "hour"), name="hour_once"),
        ),
        migrations.AddConstraint(
            model_name="storedrecording",
            constraint=models.UniqueConstraint(fields=("result", "number"), name="number_once"),
        ),
    ]
