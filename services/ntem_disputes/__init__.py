"""The disputes service."""

import ntem_common  # noqa: F401 (for its import hook)
