"""The rule sets that a market may follow, as a table of their choices."""

from dataclasses import dataclass
from enum import StrEnum


class RuleSetName(StrEnum):
    NTEM_TRANSITIONAL = "ntem-transitional"
    NTEM = "ntem"


@dataclass(frozen=True)
class RuleSet:
    name: RuleSetName
    central_commitment: bool
    """System Control commits units from their costs, and the Balancing Price applies."""
    long_term: bool = False
    """Ancillary contracts, dispatch support and Capacity Out Of Balance apply."""
    virtual: bool = False
    """Statements are computed, but no money moves."""


RULE_SETS = {
    rules.name: rules
    for rules in (
        RuleSet(RuleSetName.NTEM_TRANSITIONAL, central_commitment=True),
        RuleSet(RuleSetName.NTEM, central_commitment=True, long_term=True),
    )
}
