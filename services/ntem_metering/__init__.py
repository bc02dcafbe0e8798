"""Meter files in, and the energy of each trading interval out."""

import ntem_common  # noqa: F401 (for its import hook)
