import uuid

import django.db.models.deletion
import django.utils.timezone
from django.conf import settings
from django.db import migrations, models

import bandwatch.service.outgoing.signing


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="Station",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("name", models.CharField(max_length=200)),
                ("frequency", models.FloatField(db_index=True)),
                ("bandwidth", models.FloatField()),
                ("latitude", models.FloatField(null=True)),
                ("longitude", models.FloatField(null=True)),
                ("level_limit", models.FloatField(null=True)),
                ("level_units", models.CharField(default="dBm", max_length=16)),
                ("tolerance", models.FloatField(null=True)),
            ],
            options={
                "ordering": ("frequency", "id"),
            },
        ),
        migrations.CreateModel(
            name="Source",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("entry", models.CharField(max_length=50, null=True)),
                ("sensor", models.CharField(blank=True, max_length=50)),
                ("roles", models.CharField(blank=True, max_length=100)),
                ("looks", models.BigIntegerField(default=0)),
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
        ),
        migrations.CreateModel(
            name="Setup",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("key", models.CharField(max_length=32)),
                ("first", models.DateTimeField()),
                ("last", models.DateTimeField()),
                ("seconds", models.FloatField(default=0)),
                ("size", models.BigIntegerField(default=0)),
                ("needs_folding", models.BooleanField(default=False)),
                ("description", models.TextField()),
                (
                    "source",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="setups",
                        to="monitoring.source",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Emission",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("units", models.CharField(max_length=16)),
                ("reference", models.CharField(blank=True, max_length=200)),
                ("frequency", models.FloatField()),
                ("bandwidth", models.FloatField()),
                ("resolution", models.FloatField()),
                ("peak_level", models.FloatField()),
                ("prominence", models.FloatField()),
                ("first_seen", models.DateTimeField()),
                ("last_seen", models.DateTimeField()),
                ("first_look", models.BigIntegerField()),
                ("last_look", models.BigIntegerField()),
                ("times_seen", models.BigIntegerField(default=1)),
                ("blind_looks", models.BigIntegerField(default=0)),
                ("idle_looks", models.FloatField(default=0)),
                ("label", models.CharField(blank=True, max_length=200)),
                ("ignored", models.BooleanField(default=False)),
                (
                    "source",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="emissions",
                        to="monitoring.source",
                    ),
                ),
                (
                    "station",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="emissions",
                        to="monitoring.station",
                    ),
                ),
            ],
            options={
                "ordering": ("frequency", "id"),
            },
        ),
        migrations.CreateModel(
            name="Summary",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("part_count", models.IntegerField(default=0)),
                ("grain", models.IntegerField(default=0)),
                (
                    "quality",
                    models.SmallIntegerField(
                        choices=[(0, "Clean"), (1, "Doubtful"), (2, "Overloaded")]
                    ),
                ),
                ("first", models.DateTimeField()),
                ("last", models.DateTimeField()),
                ("results", models.BigIntegerField(default=1)),
                ("warnings", models.JSONField(default=dict)),
                ("oldest_calibration", models.DateTimeField(null=True)),
                ("newest_calibration", models.DateTimeField(null=True)),
                ("size", models.BigIntegerField(default=0)),
                (
                    "parent",
                    models.ForeignKey(
                        db_index=False,
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="parts",
                        to="monitoring.summary",
                    ),
                ),
                (
                    "setup",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="summaries",
                        to="monitoring.setup",
                    ),
                ),
            ],
            options={
                "verbose_name_plural": "summaries",
            },
        ),
        migrations.CreateModel(
            name="Tile",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("kind", models.SmallIntegerField()),
                ("first_point", models.IntegerField()),
                ("data", models.BinaryField()),
                (
                    "summary",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="tiles",
                        to="monitoring.summary",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Watch",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("name", models.CharField(max_length=50, unique=True)),
                ("entry", models.CharField(blank=True, db_index=True, max_length=50)),
                ("sensor", models.CharField(blank=True, max_length=50)),
                (
                    "condition",
                    models.CharField(
                        choices=[
                            ("new", "New"),
                            ("above", "Above"),
                            ("absent", "Absent"),
                            ("unlisted", "Unlisted"),
                            ("health", "Health"),
                        ],
                        max_length=16,
                    ),
                ),
                ("is_active", models.BooleanField(default=True)),
                ("is_remote", models.BooleanField(default=False)),
                ("frequency_start", models.FloatField(null=True)),
                ("frequency_stop", models.FloatField(null=True)),
                ("threshold", models.JSONField(null=True)),
                ("units", models.CharField(blank=True, max_length=16)),
                ("learning_seconds", models.FloatField(default=0)),
                ("quiet_seconds", models.FloatField(default=0)),
                ("follow_up", models.JSONField(null=True)),
                ("max_follow_ups", models.IntegerField(default=20)),
                ("callback_url", models.URLField(blank=True, max_length=500)),
                ("callback_authorization", models.TextField(blank=True)),
                (
                    "callback_secret",
                    models.CharField(
                        default=bandwatch.service.outgoing.signing.new_secret, max_length=100
                    ),
                ),
                ("notify", models.JSONField(default=list)),
                ("base_url", models.TextField(blank=True)),
                ("created", models.DateTimeField(default=django.utils.timezone.now)),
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
                "verbose_name_plural": "watches",
                "ordering": ("name",),
            },
        ),
        migrations.CreateModel(
            name="Vigil",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("setups", models.JSONField(default=list)),
                ("learning_until", models.DateTimeField(null=True)),
                ("learning_looks", models.BigIntegerField(default=0)),
                ("learned", models.JSONField(default=dict)),
                ("empty_looks", models.IntegerField(default=0)),
                (
                    "source",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="+",
                        to="monitoring.source",
                    ),
                ),
                (
                    "watch",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="vigils",
                        to="monitoring.watch",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Alert",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("sensor", models.CharField(blank=True, max_length=50)),
                ("subject", models.CharField(max_length=100)),
                ("detail", models.TextField()),
                ("opened", models.DateTimeField()),
                ("last_seen", models.DateTimeField()),
                ("closed", models.DateTimeField(null=True)),
                ("frequency", models.FloatField(null=True)),
                ("bandwidth", models.FloatField(null=True)),
                ("level", models.FloatField(null=True)),
                ("units", models.CharField(blank=True, max_length=16)),
                ("result", models.BigIntegerField(null=True)),
                ("first_look", models.BigIntegerField(default=0)),
                ("last_look", models.BigIntegerField(default=0)),
                ("times_seen", models.BigIntegerField(default=1)),
                ("longest_gap", models.BigIntegerField(default=0)),
                (
                    "follow_up_state",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("", "None"),
                            ("owed", "Owed"),
                            ("scheduled", "Scheduled"),
                            ("refused", "Refused"),
                        ],
                        max_length=16,
                    ),
                ),
                ("follow_up_entry", models.CharField(blank=True, max_length=50)),
                ("follow_up_detail", models.TextField(blank=True)),
                ("held", models.BooleanField(default=False)),
                (
                    "emission",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="alerts",
                        to="monitoring.emission",
                    ),
                ),
                (
                    "source",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="alerts",
                        to="monitoring.source",
                    ),
                ),
                (
                    "watch",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="alerts",
                        to="monitoring.watch",
                    ),
                ),
            ],
            options={
                "ordering": ("-opened", "-id"),
            },
        ),
        migrations.CreateModel(
            name="Line",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("key", models.CharField(max_length=32, unique=True)),
                ("failures", models.IntegerField(null=True)),
                ("holder", models.UUIDField(null=True)),
                ("busy_since", models.DateTimeField()),
                ("busy_until", models.DateTimeField()),
            ],
        ),
        migrations.CreateModel(
            name="Notice",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "event",
                    models.CharField(
                        choices=[("opened", "Opened"), ("closed", "Closed")], max_length=8
                    ),
                ),
                ("target", models.CharField(blank=True, max_length=50)),
                ("message_id", models.UUIDField(default=uuid.uuid4)),
                (
                    "state",
                    models.CharField(
                        choices=[
                            ("pending", "Pending"),
                            ("delivered", "Delivered"),
                            ("cancelled", "Cancelled"),
                        ],
                        default="pending",
                        max_length=16,
                    ),
                ),
                ("attempts", models.IntegerField(default=0)),
                ("last_error", models.TextField(blank=True)),
                ("created", models.DateTimeField(default=django.utils.timezone.now)),
                ("reached", models.TextField(blank=True)),
                ("refused_by", models.CharField(blank=True, max_length=32)),
                ("next_attempt", models.DateTimeField(null=True)),
                ("missing_since", models.DateTimeField(null=True)),
                (
                    "alert",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="notices",
                        to="monitoring.alert",
                    ),
                ),
            ],
            options={
                "ordering": ("id",),
                "indexes": [
                    models.Index(
                        condition=models.Q(("state", "pending")), fields=["id"], name="notice_owed"
                    )
                ],
            },
        ),
        migrations.CreateModel(
            name="Sighting",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("start", models.DateTimeField()),
                ("stop", models.DateTimeField()),
                ("results", models.BigIntegerField(default=1)),
                ("result", models.BigIntegerField()),
                ("frequency", models.FloatField()),
                ("bandwidth", models.FloatField()),
                ("peak_level", models.FloatField()),
                (
                    "emission",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="sightings",
                        to="monitoring.emission",
                    ),
                ),
            ],
            options={
                "ordering": ("-start", "-id"),
                "indexes": [models.Index(fields=["emission", "start"], name="sighting_by_start")],
            },
        ),
        migrations.AddConstraint(
            model_name="source",
            constraint=models.UniqueConstraint(fields=("entry", "sensor"), name="source_once"),
        ),
        migrations.AddIndex(
            model_name="setup",
            index=models.Index(
                condition=models.Q(("needs_folding", True)), fields=["id"], name="setup_unfolded"
            ),
        ),
        migrations.AddConstraint(
            model_name="setup",
            constraint=models.UniqueConstraint(fields=("source", "key"), name="setup_once"),
        ),
        migrations.AddIndex(
            model_name="summary",
            index=models.Index(fields=["parent", "setup"], name="summary_by_parent"),
        ),
        migrations.AddIndex(
            model_name="summary",
            index=models.Index(
                condition=models.Q(("part_count__gt", 0)),
                fields=["grain", "last"],
                name="summary_with_parts",
            ),
        ),
        migrations.AddConstraint(
            model_name="tile",
            constraint=models.UniqueConstraint(
                fields=("summary", "kind", "first_point"), name="tile_once"
            ),
        ),
        migrations.AddConstraint(
            model_name="vigil",
            constraint=models.UniqueConstraint(fields=("watch", "source"), name="vigil_once"),
        ),
        migrations.AddIndex(
            model_name="alert",
            index=models.Index(fields=["opened"], name="alert_by_opening"),
        ),
        migrations.AddIndex(
            model_name="alert",
            index=models.Index(
                condition=models.Q(("held", True)), fields=["follow_up_state"], name="alert_held"
            ),
        ),
        migrations.AddConstraint(
            model_name="alert",
            constraint=models.UniqueConstraint(
                condition=models.Q(("closed", None)),
                fields=("watch", "sensor", "subject"),
                name="episode_once",
            ),
        ),
        migrations.AddIndex(
            model_name="emission",
            index=models.Index(fields=["frequency"], name="emission_by_frequency"),
        ),
    ]
