"""Watching a band for an event: its background, the trigger, and the signal's own edges."""

from actions.dsp.trigger import background, band, cutting, extent, floor, tape

__all__ = ["background", "band", "cutting", "extent", "floor", "tape"]
