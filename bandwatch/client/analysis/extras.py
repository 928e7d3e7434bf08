"""pandas and xarray, which are loaded only when they are asked for."""

from collections.abc import Iterable
from datetime import UTC, datetime
from importlib import import_module
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bandwatch.client.errors import ClientError


class MissingExtraError(ClientError, ImportError):
    pass


def library(name: str) -> Any:
    try:
        return import_module(name)
    except ImportError as error:
        raise MissingExtraError(f"this needs {name}: pip install 'bandwatch[analysis]'") from error


def utc_times(moments: Iterable[datetime | None]) -> NDArray[np.datetime64]:
    """Without their zone, which neither NumPy nor netCDF can hold."""
    naive = [moment and moment.astimezone(UTC).replace(tzinfo=None) for moment in moments]
    return np.array(naive, "datetime64[ns]")


def known(**attributes: Any) -> dict[str, Any]:
    """netCDF has no null."""
    return {name: value for name, value in attributes.items() if value is not None}
