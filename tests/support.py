"""What tests of several services share."""

import os
import shutil
import subprocess
import sys
from datetime import date, datetime, timedelta
from functools import cache
from hashlib import sha256
from pathlib import Path

import pytest
from fastapi.testclient import TestClient

import ntem_standing_data.service as standing
from ntem_cli import replaying, system
from ntem_cli.folder import read_folder
from ntem_cli.market import Market
from ntem_cli.script import play
from ntem_cli.storage import Scratch
from ntem_common.actors import Actor, Role
from ntem_common.events import ALWAYS
from ntem_common.events.credentials import TokenIssued
from ntem_common.market.time import in_darwin
from ntem_common.runtime.runner import wall_clock
from ntem_common.web.app import create_app
from ntem_standing_data.commands.tokens import issue_token

ROOT = Path(__file__).parent.parent
TWO_DAYS = ROOT / "examples" / "two-days"
SCENARIOS = sorted([*ROOT.glob("examples/*/expected"), *ROOT.glob("tests/scenarios/*/expected")])
MONDAY, TUESDAY = date(2025, 3, 3), date(2025, 3, 4)


def darwin(text):
    return in_darwin(datetime.fromisoformat(text))


SHARED = ROOT.parent / "shared"
NO_SHARED = "there is no ../shared, the public data that is not shipped with the project"


def shared(relative):
    """A path in the public data kept beside the checkout; skips the test if it is absent."""
    if not (SHARED / relative).exists():
        pytest.skip(f"../shared has no {relative}" if SHARED.exists() else NO_SHARED)
    return SHARED / relative


def ntem(*arguments, **options):
    """Run the command line in a process of its own."""
    command = [sys.executable, "-m", "ntem_cli", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, check=False, **options)


def tutorial(example, folder):
    """Run an example's script in a folder, and give what it printed."""
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    script = ROOT / "examples" / example / "tutorial.sh"
    options = {"cwd": folder, "env": os.environ | {"PATH": path}, "text": True}
    ran = subprocess.run(["sh", script], capture_output=True, check=False, **options)
    assert ran.returncode == 0, ran.stderr
    return ran.stdout


def copy_two_days(tmp_path):
    return Path(shutil.copytree(TWO_DAYS, tmp_path / "folder"))


def edit(path, old, new):
    data = path.read_bytes()
    assert old.encode() in data
    path.write_bytes(data.replace(old.encode(), new.encode(), 1))


def files_in(folder):
    return {path.name: path.read_bytes().decode() for path in folder.iterdir()}


@cache
def _two_days_cues():
    return read_folder(TWO_DAYS)[1]


def open_two_days(play_all, storage=None):
    market, cues = Market(storage or Scratch()), _two_days_cues()
    set_up_by = min(cue.at for cue in cues if cue.at)
    play(market, [cue for cue in cues if play_all or not cue.at or cue.at == set_up_by])
    return market


def assert_replays(market, span=ALWAYS):
    verdict = replaying.replay(market.log, span)
    assert verdict.records
    assert verdict.differences == []
    return verdict


def client(market, role=None, participant=None, days=1):
    """An HTTP client with a role's token. After a write, call `market.drain()` for its effects."""
    headers = {}
    if role:
        token = f"token-for-{role}-{participant}"
        issued = TokenIssued(
            token_sha256=sha256(token.encode()).hexdigest(),
            holder=Actor(name=f"{participant or role}", role=Role(role), participant=participant),
            expires_at=wall_clock() + timedelta(days=days),
        )
        market.execute(standing.SERVICE, issue_token, issued)
        headers["Authorization"] = f"Bearer {token}"
    market.drain()
    app = create_app(market.runners, system.routers(market.runners))
    replaying.attach_archive(app, market)
    return TestClient(app, headers=headers)
