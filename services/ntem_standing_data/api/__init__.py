"""Routes, and who may call them."""

from ntem_standing_data.api import clock, identity, outages
from ntem_standing_data.api.register import api

ROUTERS = (api, clock.api, identity.api, outages.api)
