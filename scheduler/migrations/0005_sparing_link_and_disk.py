import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("scheduler", "0004_running_unattended"),
    ]

    operations = [
        migrations.CreateModel(
            name="Specimen",
            fields=[
                ("id", models.BigIntegerField(primary_key=True, serialize=False)),
                ("kind", models.BigIntegerField(unique=True)),
                ("compressed", models.BinaryField()),
            ],
        ),
        migrations.AddField(
            model_name="callbackserver",
            name="is_held",
            field=models.BooleanField(default=False),
        ),
        migrations.AddField(
            model_name="scheduleentry",
            name="callback_refusals",
            field=models.IntegerField(null=True),
        ),
        migrations.AddField(
            model_name="scheduleentry",
            name="callback_retry_at",
            field=models.DateTimeField(null=True),
        ),
        migrations.AddField(
            model_name="storedrecording",
            name="difference",
            field=models.BinaryField(null=True),
        ),
        migrations.AddField(
            model_name="storedrecording",
            name="specimen",
            field=models.ForeignKey(
                db_index=False,
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                to="scheduler.specimen",
            ),
        ),
        migrations.AddIndex(
            model_name="storedrecording",
            index=models.Index(
                condition=models.Q(("specimen__isnull", False)),
                fields=["specimen"],
                name="recording_specimen",
            ),
        ),
    ]
