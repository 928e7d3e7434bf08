import functools

import pytest

from tests.support import described


@pytest.fixture(scope="session")
def measured(tmp_path_factory):
    """The described sensor's result for an action type, made once."""
    return functools.cache(lambda name: described.record(tmp_path_factory.mktemp(name), name))
