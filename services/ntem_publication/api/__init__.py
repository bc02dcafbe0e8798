"""Routes, and who may call them.

The dashboard's pages are static files, and load nothing from another host. The service that owns
confidential data decides what each token may see. Signing out clears the page, and drops answers
that are on their way. A sign-in link works only in a simulated market. Users' text is never markup,
and inline script is forbidden.
"""

from ntem_publication.api import downloads, pages, sign_in
from ntem_publication.api.public import api

ROUTERS = (api, downloads.api, pages.api, sign_in.api)
