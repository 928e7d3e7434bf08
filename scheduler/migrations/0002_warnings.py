from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("scheduler", "0001_initial"),
    ]

    # Nullable and with no default, so that no database rewrites a table.
    operations = [
        migrations.AddField(
            model_name="taskresult",
            name="stored_warnings",
            field=models.JSONField(null=True),
        ),
        migrations.AddField(
            model_name="occupancyhour",
            name="doubtful",
            field=models.IntegerField(null=True),
        ),
    ]
