"""This sensor's manager, as its admin sees it."""

from django.db.models import F
from django.utils import timezone
from rest_framework.request import Request
from rest_framework.response import Response

from bandwatch.service.roles import IsAdmin
from capabilities import current
from scheduler.models import Consignment
from scheduler.pages.views import Page, page_of
from sensor.link import budget
from sensor.link.models import Link


def undelivered() -> int:
    sent = Consignment.objects.exclude(upload="none")
    behind = sent.filter(through__lt=F("entry__next_task_id") - 1)
    return sum(each.backlog().count() for each in behind)


class LinkPage(Page):
    template = "pages/link.html"
    permission_classes = (IsAdmin,)

    def get(self, request: Request) -> Response:
        if (link := Link.objects.first()) is None:
            return self.show()
        consignments = Consignment.objects.select_related("entry")
        return self.show(
            link=link,
            spent=budget.spent(link, timezone.now()),
            backlog=undelivered(),
            page=page_of(request, consignments.order_by("-entry__is_active", "-pk")),
            actions=sorted({*current.snapshot().configuration.actions, *(link.actions or ())}),
        )
