"""What import-linter cannot see: a rule may import `datetime`, but may not ask it the time."""

import ast

import pytest

from tests.support import ROOT

IMPURE = {"now", "utcnow", "today", "wall_clock", "open", "print", "default_rng"}
RULES = sorted(ROOT.glob("services/*/rules/**/*.py"))


def impure_calls(source):
    called = (each.func for each in ast.walk(ast.parse(source)) if isinstance(each, ast.Call))
    return IMPURE & {getattr(each, "attr", None) or getattr(each, "id", None) for each in called}


@pytest.mark.parametrize("source", ["datetime.now(UTC)", "wall_clock()", "np.random.default_rng()"])
def test_the_check_sees_an_impure_call(source):
    assert impure_calls(source)


def test_every_service_has_rules_and_none_reads_a_clock_a_file_or_a_random_number():
    services = {each.name for each in ROOT.glob("services/*")}
    assert {each.relative_to(ROOT).parts[1] for each in RULES} == services
    assert {str(e): found for e in RULES if (found := impure_calls(e.read_text()))} == {}
