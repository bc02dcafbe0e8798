"""Routes, and who may call them."""

from ntem_settlement.api import ancillary, payments, unusual
from ntem_settlement.api.billing import api

ROUTERS = (api, payments.api, ancillary.api, unusual.api)
