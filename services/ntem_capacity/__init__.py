"""The Reliability Manager: how much capacity is needed, who must hold it, and who pays."""

import ntem_common  # noqa: F401 (for its import hook)
