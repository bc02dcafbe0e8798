"""The Reliability Manager: how much capacity is needed, who must hold it, and who pays."""
