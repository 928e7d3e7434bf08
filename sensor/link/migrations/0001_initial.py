import django.db.models.deletion
import django.utils.timezone
from django.conf import settings
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="Link",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("url", models.URLField(max_length=500)),
                ("credential", models.CharField(max_length=100)),
                ("authority", models.TextField(blank=True)),
                ("name", models.CharField(max_length=50)),
                ("identifier", models.BigIntegerField()),
                ("joined", models.DateTimeField(default=django.utils.timezone.now)),
                ("actions", models.JSONField(null=True)),
                ("highest_priority", models.SmallIntegerField(default=0)),
                ("may_upload_iq", models.BooleanField(default=True)),
                ("megabytes_per_day", models.FloatField(null=True)),
                ("day", models.DateField(null=True)),
                ("bytes_that_day", models.BigIntegerField(default=0)),
                ("last_contact", models.DateTimeField(null=True)),
                ("fault", models.TextField(blank=True)),
                ("clock_offset", models.FloatField(default=0)),
                (
                    "user",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
            ],
        ),
    ]
