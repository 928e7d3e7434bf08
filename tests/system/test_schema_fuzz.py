import pytest

from tests.support.fuzzing import assert_survives_fuzzing


@pytest.mark.timeout(420)
def test_schemathesis_finds_no_server_error_and_no_mismatch(live, tmp_path):
    assert_survives_fuzzing(live, tmp_path, "examples,fuzzing")
