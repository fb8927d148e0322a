"""A sample of the fuzzer's cases. `run-sanitized` runs many more."""

import fuzzer
import pytest

SAMPLES = fuzzer.samples()


@pytest.mark.parametrize("name", SAMPLES)
def test_a_damaged_file_is_read_or_refused(name):
    assert list(fuzzer.findings(name, SAMPLES[name], count=20, seed=0)) == []
