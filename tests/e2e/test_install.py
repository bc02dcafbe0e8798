"""A wheel and a git URL each install away from the checkout, and run the demo."""

import os
import shutil
import subprocess
import sys
import tomllib

import pytest

from tests.support import ROOT

SOURCE = ("app", "libs", "services")
VERSION = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"]
INSTALL = ("install", "--quiet", "--no-compile", "--constraint", ROOT / "constraints.txt")


def run(folder, *command):
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    done = subprocess.run(
        command, cwd=folder, env=environment, capture_output=True, text=True, check=False
    )
    assert done.returncode == 0, done.stdout[-2000:] + done.stderr[-2000:]
    return done.stdout


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    """With an empty environment, and a repository of the source as it stands."""
    folder = tmp_path_factory.mktemp("install")
    run(folder, sys.executable, "-m", "venv", "env")
    repository = folder / "repository"
    for name in SOURCE:
        shutil.copytree(ROOT / name, repository / name)
    for name in ("pyproject.toml", "README.md", "LICENSE", ".gitignore"):
        shutil.copy(ROOT / name, repository)
    git = ("git", "-c", "user.name=test", "-c", "user.email=test@example.invalid")
    for arguments in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "Source"]):
        run(repository, *git, *arguments)
    return folder


def wheel(home):
    run(home, home / "env/bin/pip", "wheel", "--quiet", "--no-deps", home / "repository")
    return home / f"ntem-{VERSION}-py3-none-any.whl"


def git_url(home):
    return f"git+{(home / 'repository').as_uri()}"


def files_under(folder):
    found = (each for each in folder.glob("ntem_*/**/*") if "__pycache__" not in each.parts)
    return {each.relative_to(folder) for each in found if each.is_file()}


@pytest.mark.parametrize("source", [wheel, git_url])
def test_it_installs_whole_and_runs_the_demo(home, source, tmp_path):
    pip, ntem = home / "env/bin/pip", home / "env/bin/ntem"
    run(home, pip, "uninstall", "--yes", "ntem")
    assert not ntem.exists()
    run(home, pip, *INSTALL, source(home))
    (installed,) = home.glob("env/lib/python*/site-packages")
    assert files_under(installed) == set().union(*(files_under(ROOT / each) for each in SOURCE))
    assert run(tmp_path, ntem, "--version") == f"ntem {VERSION}\n"
    assert "no difference" in run(tmp_path, ntem, "demo", "--days", "1")
