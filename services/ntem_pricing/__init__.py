"""The price of each trading interval, determined after the event."""

import ntem_common  # noqa: F401 (for its import hook)
