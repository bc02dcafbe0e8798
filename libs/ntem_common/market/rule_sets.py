"""The rule sets that a market may follow, as a table of their choices.

To add a rule set, add its row here. A new choice is a new field, whose default leaves the other
rule sets as they are; rules read that field, never the set's name. Make each number a parameter,
and add a scenario with independently calculated results.
"""

from dataclasses import dataclass
from enum import StrEnum


class RuleSetName(StrEnum):
    INTEM_2016_DRAFT = "intem-2016-draft"
    INTEM_2016 = "intem-2016"
    INTEM_2020 = "intem-2020"
    NTEM_TRANSITIONAL = "ntem-transitional"
    NTEM = "ntem"


@dataclass(frozen=True)
class RuleSet:
    name: RuleSetName
    central_commitment: bool
    """System Control commits units from their costs, and the Balancing Price applies.

    Without it, generators make offers, units run in merit order and the Market Price applies.
    """
    long_term: bool = False
    """Ancillary contracts, dispatch support and Capacity Out Of Balance apply."""
    virtual: bool = False
    """Statements are computed, but no money moves."""

    revised_offers: bool = False
    """An offer may be revised after gate closure."""
    controller_decides: bool = False
    """System Control accepts or declines each Revised Offer."""
    out_of_hours_notices: bool = False
    """A Revised Offer may count from a notice given out of hours."""
    physical_bands: bool = False
    """Band 1 is the unit's physical minimum, and only a synchronous unit owes its full capacity."""
    short_run_commitment: bool = False
    """A short need is met by short-run and band 3 prices, and a long one by long-run prices."""
    decommitment_order: bool = False
    """A generator may say which of its fast-start units come off first in the evening."""
    shared_ties: bool = False
    """Energy ties go round in steps, and tied units come back in the order in which they went."""


RULE_SETS = {
    rules.name: rules
    for rules in (
        RuleSet(
            RuleSetName.INTEM_2016_DRAFT,
            central_commitment=False,
            virtual=True,
            revised_offers=True,
            controller_decides=True,
        ),
        RuleSet(
            RuleSetName.INTEM_2016,
            central_commitment=False,
            virtual=True,
            revised_offers=True,
            out_of_hours_notices=True,
        ),
        RuleSet(
            RuleSetName.INTEM_2020,
            central_commitment=False,
            virtual=True,
            physical_bands=True,
            short_run_commitment=True,
            decommitment_order=True,
            shared_ties=True,
        ),
        RuleSet(RuleSetName.NTEM_TRANSITIONAL, central_commitment=True),
        RuleSet(RuleSetName.NTEM, central_commitment=True, long_term=True),
    )
}
