"""The manager's own tables. What a sensor delivers goes in the scheduler's, under its name."""

from manager.models.campaigns import Assignment, Campaign
from manager.models.deliveries import Chore, Receipt, Upload
from manager.models.sensors import Description, Invitation, Sensor

__all__ = [
    "Assignment",
    "Campaign",
    "Chore",
    "Description",
    "Invitation",
    "Receipt",
    "Sensor",
    "Upload",
]
