"""What a service's `api.py` needs: a router, who may call it, and the shapes of answers."""

from ntem_common.answers import Receipt
from ntem_common.web.files import csv_response, download, read_upload
from ntem_common.web.paging import Page
from ntem_common.web.problems import found
from ntem_common.web.routing import Api, Call

__all__ = ["Api", "Call", "Page", "Receipt", "csv_response", "download", "found", "read_upload"]
