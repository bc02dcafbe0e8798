"""Routes, and who may call them."""

from ntem_standing_data.api import identity, outages
from ntem_standing_data.api.register import api

ROUTERS = (api, identity.api, outages.api)
