"""Who owes what: each day settled, each month stated."""

import ntem_common  # noqa: F401 (for its import hook)
