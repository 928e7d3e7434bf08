from bandwatch.monitoring.models.emissions import Emission, Sighting, Station
from bandwatch.monitoring.models.history import Quality, Setup, Summary, Tile
from bandwatch.monitoring.models.sources import Source
from bandwatch.monitoring.models.watches import Alert, Condition, Line, Notice, Vigil, Watch

__all__ = [
    "Alert",
    "Condition",
    "Emission",
    "Line",
    "Notice",
    "Quality",
    "Setup",
    "Sighting",
    "Source",
    "Station",
    "Summary",
    "Tile",
    "Vigil",
    "Watch",
]
