"""What the public may know of the market."""

import ntem_common  # noqa: F401 (for its import hook)
