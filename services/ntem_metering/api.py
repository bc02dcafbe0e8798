"""Routes of the metering service."""

from typing import Annotated

from fastapi import UploadFile

from ntem_common.actors import MARKET_BODIES, TRADERS, Role
from ntem_common.events.metering import DayMetered
from ntem_common.values import Day
from ntem_common.web import Api, Call, Receipt, found
from ntem_metering import service

api = Api(service.SERVICE, "metering")
ROUTERS = (api,)

Provider = Annotated[Call, api.allow(Role.METER_DATA_PROVIDER, Role.MARKET_OPERATOR)]
OwnerOrBody = Annotated[Call, api.allow(*TRADERS, *MARKET_BODIES)]


@api.post("/files")
def upload(file: UploadFile, call: Provider) -> Receipt:
    """Send a NEM12 file. It is accepted or refused whole."""
    return service.upload(call.execute, file.filename or "upload", file.file.read())


@api.get("/days/{day}")
def totals(day: Day, call: OwnerOrBody) -> DayMetered:
    """The day's energy by interval, for the caller's own units and load."""
    metered = found(call.history.latest(DayMetered, day), f"meter data for {day}")
    visible = call.actor.acts_for
    units = {name: unit for name, unit in metered.units.items() if visible(unit.participant)}
    loads = {name: load for name, load in metered.loads.items() if visible(name)}
    return metered.model_copy(update={"units": units, "loads": loads})
