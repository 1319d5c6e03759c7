"""The first problems of each family of `python tests/sweep.py`."""

import pytest
from closed_forms import GROUPS
from closed_forms.judge import judge

SEED = 0
PROBLEMS_PER_FAMILY = 8
FAMILIES = [pytest.param(family, id=f"{group}-{family.name}") for group in GROUPS for family in GROUPS[group]]


@pytest.mark.parametrize("family", FAMILIES)
def test_result_is_right_or_says_that_it_is_not(family):
    faults = []
    for index in range(PROBLEMS_PER_FAMILY):
        problem = family.problem(SEED, index)
        outcome = judge(problem)
        if outcome.verdict.is_fault:
            faults.append(f"{outcome.verdict.value} at index {index}: {outcome.detail}\n  {problem}")
    assert not faults, "\n".join(faults)
