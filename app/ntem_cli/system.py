"""The services that make up the market, defined once for every way of running it.

To add a service:

1. Add its topic to `Topic`, and its events.
2. Create `services/ntem_NAME/` with `rules/`, `service.py` and `api.py`. `ntem_pricing` is the
   smallest example.
3. Name it here, and in the import-linter contracts in `pyproject.toml`.
4. Add it to `docker-compose.yml`, and to `gateway/`, `k8s/` and `monitoring/` under `deploy/`.
"""

from collections.abc import Iterable
from importlib import import_module
from typing import TYPE_CHECKING

from ntem_common.runtime import Service

if TYPE_CHECKING:
    from fastapi import APIRouter

PACKAGES = {
    "standing-data": "ntem_standing_data",
    "offer-intake": "ntem_offer_intake",
    "dispatch-engine": "ntem_dispatch_engine",
    "metering": "ntem_metering",
    "pricing": "ntem_pricing",
    "capacity": "ntem_capacity",
    "disputes": "ntem_disputes",
    "settlement": "ntem_settlement",
    "publication": "ntem_publication",
    "notifications": "ntem_notifications",
}
"""Upstream first. Each has `service.SERVICE` and `api.ROUTERS`."""


def services(names: Iterable[str] = PACKAGES) -> list[Service]:
    return [import_module(f"{PACKAGES[name]}.service").SERVICE for name in names]


def routers(names: Iterable[str] = PACKAGES) -> list["APIRouter"]:
    from ntem_cli.loading import api as loading

    found: list[APIRouter] = []
    for name in names:
        found += (*import_module(f"{PACKAGES[name]}.api").ROUTERS, *loading.routers(name))
        if name == "disputes":
            found.append(import_module("ntem_cli.audit.api").api)
    return found
