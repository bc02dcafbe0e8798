"""Routes, and who may call them."""

from ntem_settlement.api import ancillary, books, month_end, payments, unusual
from ntem_settlement.api.billing import api

ROUTERS = (api, month_end.api, payments.api, books.api, ancillary.api, unusual.api)
