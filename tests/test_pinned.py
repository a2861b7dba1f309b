"""A change of structure must not change what any route does."""

import json
from pathlib import Path

import pytest

import pinned

STORED = json.loads((Path(__file__).parent / "stored" / "pinned.json").read_text())


@pytest.mark.slow
@pytest.mark.parametrize("case", pinned.CASES)
def test_a_seeded_run_is_as_it_was(case):
    assert pinned.facts(pinned.solve(case)) == STORED[case]
