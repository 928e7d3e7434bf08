from typing import Any

from rest_framework import generics, serializers

from bandwatch.service.audit.models import Event
from bandwatch.service.http.fields import TimeField
from bandwatch.service.http.search import Search
from bandwatch.service.roles import IsAdmin


class EventSerializer(serializers.Serializer[Any]):
    time = TimeField()
    actor = serializers.CharField(help_text="A user, `retention` or `scheduler`.")
    message = serializers.CharField()


class AuditView(generics.ListAPIView[Event]):
    """Who scheduled, changed or deleted what, newest first. Retention reports here too."""

    queryset = Event.objects.all()
    serializer_class = EventSerializer
    permission_classes = (IsAdmin,)
    filter_backends = (Search,)
    search_fields = ("actor", "message")
