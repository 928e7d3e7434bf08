"""The client under its first name. These are the same objects as in `bandwatch`."""

from bandwatch.client import *  # noqa: F403
from bandwatch.client import __all__ as __all__
