"""What import-linter cannot see: a rule may import `datetime`, but may not ask it the time."""

import ast
import re

import pytest

from tests.support import ROOT

IMPURE = {"now", "utcnow", "today", "wall_clock", "open", "print", "default_rng"}
UNBOUNDED = re.compile(r"^(functools\.)?cache$|\bcache\(|lru_cache\((maxsize=)?None")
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


def unbounded_caches(source):
    """Those that outlive a call: on a definition, or in a module's or a class's body."""
    tree = ast.parse(source)
    lasting = [
        each
        for node in ast.walk(tree)
        for each in (
            *getattr(node, "decorator_list", ()),
            *(node.body if isinstance(node, ast.Module | ast.ClassDef) else ()),
        )
        if not isinstance(each, ast.FunctionDef | ast.ClassDef | ast.Import | ast.ImportFrom)
    ]
    return [each.lineno for each in lasting if UNBOUNDED.search(ast.unparse(each))]


@pytest.mark.parametrize(
    "source", ["@cache\ndef f(): ...", "f = functools.cache(g)", "@lru_cache(None)\ndef f(): ..."]
)
def test_the_check_sees_an_unbounded_cache(source):
    assert unbounded_caches(source)


def test_every_function_cache_has_a_bound():
    paths = (each for top in ("app", "libs", "services") for each in (ROOT / top).rglob("*.py"))
    sources = {str(each): text for each in paths if "cache" in (text := each.read_text())}
    assert {path: at for path, text in sources.items() if (at := unbounded_caches(text))} == {}
