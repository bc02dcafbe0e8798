"""Routes, and who may call them."""

from ntem_standing_data.api import clock, identity, outages, transfers
from ntem_standing_data.api.register import api

ROUTERS = (api, clock.api, identity.api, outages.api, transfers.api)
