"""Routes of the settlement service."""

from ntem_settlement.routes import ancillary, payments, statements

ROUTERS = (statements.api, payments.api, ancillary.api)
