import pytest

from scheduler.loop import scheduler


@pytest.fixture
def no_lookahead(monkeypatch):
    """Claims at the slot itself, so that an edit is plainly before it or after it."""
    monkeypatch.setattr(scheduler, "CLAIM_AHEAD", scheduler.timedelta())
