"""Offers and cost submissions, their defaults, and gate closure."""

import ntem_common  # noqa: F401 (for its import hook)
