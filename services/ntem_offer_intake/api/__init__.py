"""Routes, and who may call them."""

from ntem_offer_intake.api import generator_offers, reference_costs
from ntem_offer_intake.api.cost_submissions import api

ROUTERS = (api, generator_offers.api, reference_costs.api)
