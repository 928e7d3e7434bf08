from typing import Any

from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers

from bandwatch.service.accounts import serializers as accounts
from bandwatch.service.http.fields import links_in
from scheduler.models import ScheduleEntry


class UserSerializer(accounts.UserSerializer):
    schedule_entries = serializers.SerializerMethodField()

    @extend_schema_field(serializers.ListField(child=serializers.URLField()))
    def get_schedule_entries(self, user: Any) -> list[str]:
        names = ScheduleEntry.objects.filter(owner=user).values_list("name", flat=True)
        return [links_in(self.context).to("entry", name) for name in names]
