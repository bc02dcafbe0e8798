"""What a service's `api.py` needs: a router, who may call it, and the shapes of answers."""

from ntem_common.web.answers import Receipt, csv_response, found
from ntem_common.web.routing import Api, Call

__all__ = ["Api", "Call", "Receipt", "csv_response", "found"]
