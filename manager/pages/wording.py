"""What kind of measurement an action's name stands for, so that a page can put it in words."""

from django.db.models import QuerySet

from actions.action_type import ActionType
from manager.checking import equipment_of
from manager.models import Assignment, Description

# A page does not read a whole fleet's descriptions for the sake of a few titles.
ASKED_SENSORS = 3


def type_of(action: str, assignments: QuerySet[Assignment]) -> ActionType | None:
    """As the first of these sensors that has it describes it."""
    described = Description.objects.filter(sensor__in=assignments.values("sensor"))
    for description in described.values_list("content", flat=True)[:ASKED_SENSORS]:
        if found := equipment_of(description).actions.get(action):
            return found.type
    return None
