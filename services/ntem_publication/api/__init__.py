"""Routes, and who may call them."""

from ntem_publication.api import downloads, pages
from ntem_publication.api.public import api

ROUTERS = (api, downloads.api, pages.api)
