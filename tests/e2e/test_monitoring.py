"""The shipped rules and dashboard against a served market, and a client generated from its API."""

import json
import os
import re
import shutil
import subprocess
from contextlib import closing

import httpx
import pytest
import yaml

from ntem_cli import system
from tests.e2e.browsing import Site
from tests.e2e.servers import eventually
from tests.support import ROOT, TWO_DAYS, ntem

MONITORING = ROOT / "deploy" / "monitoring"
GENERATOR = ROOT / ".cache" / "generator" / "bin"


def promtool(*arguments, **options):
    if not shutil.which("promtool"):
        pytest.skip("promtool is not on the PATH; it comes with Prometheus")
    done = subprocess.run(
        ["promtool", *arguments], cwd=MONITORING, capture_output=True, text=True, **options
    )
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """A live market with its history, and no forecast for today."""
    data = tmp_path_factory.mktemp("live")
    token = ntem("token", "issue", "op", "--role=market_operator", "--data", data).stdout.strip()
    with closing(Site(data / "served.log", "serve", "--data", data)) as served:
        served.token = token
        loaded = ntem(
            "load", TWO_DAYS, "--url", served.address, env=os.environ | {"NTEM_TOKEN": token}
        )
        assert loaded.returncode == 0, loaded.stderr
        yield served


def metrics_of(site, **headers):
    return httpx.get(f"{site.address}/metrics", headers=headers, trust_env=False)


def test_the_rules_fire_when_they_should():
    promtool("check", "config", "prometheus.yml")
    promtool("test", "rules", "alerts.test.yml")
    (job,) = yaml.safe_load((MONITORING / "prometheus.yml").read_text())["scrape_configs"]
    assert job["static_configs"][0]["targets"] == [f"{name}:8000" for name in system.PACKAGES]
    assert f"< {len(system.PACKAGES)}\n" in (MONITORING / "alerts.yml").read_text()


def test_every_metric_and_label_that_they_name_is_served(site, tmp_path):
    raised = 'ntem_alarms_open{kind="no_forecast",severity="serious"} 1.0'
    eventually(lambda: raised in metrics_of(site).text, "the alarm to be counted")
    text = metrics_of(site).text
    groups = yaml.safe_load((MONITORING / "alerts.yml").read_text())["groups"]
    panels = json.loads((MONITORING / "grafana.json").read_text())["panels"]
    drawn = [e["targets"][0]["expr"].replace("$__rate_interval", "5m") for e in panels]
    queries = [*(rule["expr"] for group in groups for rule in group["rules"]), *drawn]
    named = set(re.findall(r"\b(?:ntem|http|process)_\w+", " ".join(queries)))
    assert len(named) > 15
    assert named - set(re.findall(r"\w+", text)) == set()
    assert "RETA" not in text
    rules = [{"record": f"panel_{n}", "expr": expr} for n, expr in enumerate(drawn)]
    (tmp_path / "panels.yml").write_text(yaml.dump({"groups": [{"name": "n", "rules": rules}]}))
    promtool("check", "rules", tmp_path / "panels.yml")


def test_metrics_are_not_for_those_who_come_through_a_proxy(site):
    assert metrics_of(site, **{"X-Forwarded-For": "192.0.2.1"}).status_code == 404


def test_a_client_is_generated_without_a_warning_and_works(site, tmp_path):
    if not GENERATOR.exists():
        pytest.skip("`make test-e2e` installs openapi-python-client")
    document = httpx.get(f"{site.address}/openapi.json", trust_env=False, timeout=60)
    (tmp_path / "openapi.json").write_bytes(document.content)
    arguments = ["--path", "openapi.json", "--fail-on-warning", "--meta", "none"]
    generated = subprocess.run(
        [GENERATOR / "openapi-python-client", "generate", *arguments],
        cwd=tmp_path,
        env=os.environ | {"PATH": f"{GENERATOR}{os.pathsep}{os.environ['PATH']}"},
        capture_output=True,
        text=True,
    )
    assert (generated.returncode, generated.stderr) == (0, "")
    program = (
        "import sys; from ntem_client import AuthenticatedClient as C;"
        "from ntem_client.api.standing_data import get_standing_units as units;"
        "client = C(*sys.argv[1:], httpx_args={'trust_env': False});"
        "print(*(each.unit for each in units.sync(client=client)))"
    )
    command = [GENERATOR / "python", "-c", program, site.address, site.token]
    assert subprocess.check_output(command, cwd=tmp_path, text=True).startswith("C4 C5 ")
