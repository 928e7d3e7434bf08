from django.db import migrations


class Migration(migrations.Migration):
    """Only names change. Every table stays as it is."""

    dependencies = [("scheduler", "0002_warnings")]
    # Which adopts the table of events.
    run_before = [("audit", "0001_initial")]

    operations = [
        migrations.SeparateDatabaseAndState(
            state_operations=[
                migrations.DeleteModel("Event"),
                migrations.AlterModelTable("Receiver", "scheduler_receiver"),
                migrations.RenameModel("Receiver", "CallbackServer"),
            ]
        ),
    ]
