"""The manual's commands run, and its links and references to code lead somewhere."""

import os
import re
import shutil
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from pkgutil import resolve_name

import pytest

from ntem_cli import system
from ntem_common.moved.table import MODULES
from ntem_common.parameters.amendments import AMENDMENTS
from tests.support import ROOT

PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted(ROOT.glob("docs/**/*.md"))]


def commands(page):
    return "".join(re.findall(r"^```sh\n(.*?)^```$", page.read_text(), re.MULTILINE | re.DOTALL))


def name(page):
    return page.relative_to(ROOT).as_posix()


@pytest.mark.parametrize("page", list(filter(commands, PAGES)), ids=name)
@pytest.mark.slow
def test_commands(page, tmp_path):
    """A page's `sh` blocks run in order, in a folder that holds only `examples/`."""
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    done = subprocess.run(
        ["bash", "-euo", "pipefail", "-c", commands(page)],
        cwd=tmp_path,
        env=os.environ | {"PATH": path},
        capture_output=True,
        text=True,
        check=False,
    )
    assert done.returncode == 0, done.stdout[-2000:] + done.stderr[-2000:]


def anchors(page):
    headings = re.findall(r"^#+ (.*)$", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_links(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        assert not anchor or anchor in anchors(linked), f"{target}#{anchor}"


def test_every_amendment_links_to_its_rule():
    table = (ROOT / "docs" / "amendments.md").read_text()
    assert set(re.findall(r"^\| \[`([\w-]+)`\]\(rules/", table, re.MULTILINE)) == AMENDMENTS


def is_in_the_source(reference):
    """A module or a name in one, in full or from inside its package. An old name does not count."""
    dotted = reference.removesuffix(".py").strip("/").replace("/", ".")
    for package in ("", "ntem_common.", *(f"{each}." for each in system.PACKAGES.values())):
        with suppress(ImportError, AttributeError):
            found = resolve_name(package + dotted)
            if reference.endswith(".py") and not getattr(found, "__file__", "").endswith(reference):
                continue  # It has become a package, or a package has become a module.
            return not any(f"{package}{dotted}.".startswith(f"{old}.") for old in MODULES)
    return False


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_references_to_code(page):
    rooms = "rules|calculations|commands|formats|views|api|optimiser|adequacy|market|runtime|web"
    named = re.findall(rf"`((?:{rooms}|ntem_[a-z_]+)[./][\w./]+)`", page.read_text())
    code = (each for each in named if not each.endswith((".sqlite", ".toml")))
    assert [each for each in code if not is_in_the_source(each)] == []
