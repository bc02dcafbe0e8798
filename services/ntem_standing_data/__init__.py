"""The register: participants, units, connection points, contracts, rules and credentials."""

import ntem_common  # noqa: F401 (for its import hook)
