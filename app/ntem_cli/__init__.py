"""The composition root and the command line: the only package that knows several services."""

import ntem_common  # noqa: F401 (for its import hook)
