import django.db.models.deletion
import django.utils.timezone
from django.conf import settings
from django.db import migrations, models

import manager.models.deliveries
import manager.models.sensors
import scheduler.models.entries


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("scheduler", "0008_managed_entries"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="Chore",
            fields=[
                ("name", models.CharField(max_length=50, primary_key=True, serialize=False)),
                ("due", models.DateTimeField()),
            ],
        ),
        migrations.CreateModel(
            name="Sensor",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("name", models.CharField(max_length=50, unique=True)),
                ("credential_digest", models.CharField(max_length=64, unique=True)),
                (
                    "membership",
                    models.CharField(
                        choices=[("joined", "Joined"), ("left", "Left"), ("revoked", "Revoked")],
                        default="joined",
                        max_length=16,
                    ),
                ),
                ("tags", models.JSONField(default=list)),
                ("joined", models.DateTimeField(default=django.utils.timezone.now)),
                ("last_seen", models.DateTimeField(default=django.utils.timezone.now)),
                ("online_until", models.DateTimeField(default=django.utils.timezone.now)),
                (
                    "revision",
                    models.CharField(default=manager.models.sensors.new_revision, max_length=8),
                ),
                ("parcels", models.BigIntegerField(default=0)),
                ("last_parcel", models.CharField(blank=True, max_length=64)),
                ("reported", models.DateTimeField(null=True)),
                ("version", models.CharField(blank=True, max_length=100)),
                ("troubles", models.JSONField(default=dict)),
                ("latitude", models.FloatField(null=True)),
                ("longitude", models.FloatField(null=True)),
                ("allowance", models.JSONField(default=dict)),
                ("status", models.JSONField(default=dict)),
                ("alerts_through", models.BigIntegerField(default=0)),
                ("clock_offset", models.FloatField(default=0)),
                ("clock_history", models.JSONField(default=list)),
            ],
            options={
                "ordering": ("name",),
            },
        ),
        migrations.CreateModel(
            name="Invitation",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("name", models.CharField(max_length=50)),
                ("code_digest", models.CharField(max_length=64, unique=True)),
                ("tags", models.JSONField(default=list)),
                ("expires", models.DateTimeField()),
                ("used_by", models.CharField(blank=True, max_length=64)),
            ],
        ),
        migrations.CreateModel(
            name="Campaign",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("action", models.CharField(max_length=100)),
                ("parameters", models.JSONField(default=dict)),
                ("priority", models.SmallIntegerField(default=10)),
                ("start", models.DateTimeField()),
                ("stop", models.DateTimeField(null=True)),
                ("relative_stop", models.IntegerField(null=True)),
                ("interval", models.IntegerField(null=True)),
                ("continuous", models.BooleanField(default=False)),
                ("is_active", models.BooleanField(default=True)),
                ("callback_url", models.URLField(blank=True, max_length=500)),
                ("callback_authorization", models.TextField(blank=True)),
                (
                    "callback_secret",
                    models.CharField(
                        default=scheduler.models.entries.new_callback_secret, max_length=100
                    ),
                ),
                ("base_url", models.TextField(blank=True)),
                ("roles", models.CharField(blank=True, max_length=100)),
                ("created", models.DateTimeField(default=django.utils.timezone.now)),
                ("modified", models.DateTimeField(default=django.utils.timezone.now)),
                ("name", models.CharField(max_length=50, unique=True)),
                ("sensors", models.JSONField(default=list)),
                ("tags", models.JSONField(default=list)),
                (
                    "upload",
                    models.CharField(
                        choices=[("products", "Products"), ("all", "All"), ("none", "None")],
                        default="products",
                        max_length=16,
                    ),
                ),
                (
                    "revision",
                    models.CharField(default=manager.models.sensors.new_revision, max_length=8),
                ),
                ("ended", models.DateTimeField(null=True)),
                (
                    "owner",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
            ],
            options={
                "ordering": ("id",),
            },
        ),
        migrations.CreateModel(
            name="Description",
            fields=[
                (
                    "sensor",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.CASCADE,
                        primary_key=True,
                        serialize=False,
                        to="manager.sensor",
                    ),
                ),
                ("digest", models.CharField(max_length=128)),
                ("likeness", models.CharField(max_length=64)),
                ("content", models.JSONField()),
                ("summary", models.JSONField()),
            ],
        ),
        migrations.CreateModel(
            name="Assignment",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("is_wanted", models.BooleanField(default=True)),
                ("cancel_before", models.DateTimeField(null=True)),
                ("revision", models.CharField(blank=True, max_length=100)),
                ("refusal", models.TextField(blank=True)),
                ("failure", models.TextField(blank=True)),
                ("is_active", models.BooleanField(default=False)),
                ("is_overloaded", models.BooleanField(default=False)),
                ("backlog", models.BigIntegerField(default=0)),
                ("through", models.BigIntegerField(default=0)),
                ("through_uid", models.CharField(blank=True, max_length=128)),
                ("received", models.BigIntegerField(default=0)),
                ("lost", models.BigIntegerField(default=0)),
                ("lost_samples", models.BigIntegerField(default=0)),
                ("rejected", models.BigIntegerField(default=0)),
                ("last_rejection", models.TextField(blank=True)),
                ("busy_until", models.DateTimeField(null=True)),
                (
                    "entry",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="+",
                        to="scheduler.scheduleentry",
                    ),
                ),
                (
                    "campaign",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="assignments",
                        to="manager.campaign",
                    ),
                ),
                (
                    "sensor",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="assignments",
                        to="manager.sensor",
                    ),
                ),
            ],
            options={
                "ordering": ("id",),
            },
        ),
        migrations.CreateModel(
            name="Receipt",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("uid", models.CharField(max_length=128)),
                ("task_id", models.BigIntegerField()),
                ("stored_as", models.BigIntegerField(null=True)),
                ("arrived", models.DateTimeField(db_index=True, default=django.utils.timezone.now)),
                (
                    "assignment",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="receipts",
                        to="manager.assignment",
                    ),
                ),
            ],
            options={
                "indexes": [
                    models.Index(fields=["assignment", "stored_as"], name="receipt_by_result")
                ],
                "constraints": [
                    models.UniqueConstraint(fields=("assignment", "uid"), name="result_once")
                ],
            },
        ),
        migrations.CreateModel(
            name="Upload",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("name", models.CharField(max_length=64)),
                ("size", models.BigIntegerField()),
                ("received", models.BigIntegerField(default=0)),
                (
                    "folder",
                    models.CharField(default=manager.models.deliveries.new_folder, max_length=50),
                ),
                ("failures", models.IntegerField(default=0)),
                ("touched", models.DateTimeField(default=django.utils.timezone.now)),
                ("busy_until", models.DateTimeField(null=True)),
                (
                    "sensor",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="uploads",
                        to="manager.sensor",
                    ),
                ),
            ],
            options={
                "constraints": [
                    models.UniqueConstraint(fields=("sensor", "name"), name="upload_once")
                ],
            },
        ),
    ]
