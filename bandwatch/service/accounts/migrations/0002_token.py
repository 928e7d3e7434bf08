from django.db import migrations, models

from bandwatch.service.adoption import AdoptModel


class Migration(migrations.Migration):
    """Take over django-rest-knox's table, without the part of each token that it kept in clear."""

    dependencies = [("accounts", "0001_initial")]

    operations = [
        AdoptModel(
            name="Token",
            fields=[
                ("digest", models.CharField(max_length=128, primary_key=True, serialize=False)),
                ("user", models.ForeignKey("accounts.user", models.CASCADE, related_name="tokens")),
                ("created", models.DateTimeField(auto_now_add=True)),
                ("token_key", models.CharField(max_length=25, db_index=True)),
                ("expiry", models.DateTimeField(null=True)),
            ],
            options={"db_table": "knox_authtoken"},
        ),
        migrations.RemoveField("Token", "token_key"),
        migrations.RemoveField("Token", "expiry"),
    ]
