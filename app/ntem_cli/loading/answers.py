"""What the routes for a folder and their caller agree on."""

from typing import NamedTuple

from ntem_common.errors import Fault
from ntem_common.events.metering import MeterDataClosed
from ntem_common.values import Value, Wording

CHECK_PATH = "disputes/previews/folder"


class Part(NamedTuple):
    prefix: str
    title: str
    history: bool
    """Some of it may be recorded only for days before the platform dispatched."""


PARTS = {
    "standing-data": Part("standing", "Register and outages", history=True),
    "offer-intake": Part("offers", "Offers", history=True),
    "dispatch-engine": Part("dispatch", "Forecasts and dispatch", history=True),
    "capacity": Part("capacity", "Capacity", history=False),
    "settlement": Part("settlement", "Credit support and services", history=False),
}


class FolderStep(Value):
    path: str
    """Under `/v1`."""
    title: Wording[str]
    events: int
    """How many it would record. With none, it need not be sent."""


class FolderCheck(Value):
    steps: tuple[FolderStep, ...]
    close_off: MeterDataClosed | None
    """For `/v1/metering/close-offs`, once the folder's meter files have been sent."""
    notes: Wording[tuple[str, ...]]
    warnings: tuple[Fault, ...]
