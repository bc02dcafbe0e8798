"""Every change to a result since release 0.1.

An amendment is a dated parameter that is false unless the log says otherwise. Its name is in logs
for ever, and so is the rule that it replaces.
"""

from enum import StrEnum
from typing import Self


class Amendment(StrEnum):
    description: str
    """What it changes, in one plain sentence."""

    def __new__(cls, name: str, description: str = "") -> Self:
        member = str.__new__(cls, name)
        member._value_, member.description = name, description
        return member

    INSTRUCTED_OUTPUT = (
        "instructed-output",
        "In an interval that the engine instructed, only a unit told to produce may set the price,"
        " from the band that holds the lesser of its metered and instructed MW.",
    )
    COST_LIMITS = (
        "cost-limits",
        "Costs, offer prices and market prices lie between the floor and the cap, solar and"
        " batteries have no start cost, and a block's energy is at least one interval of minimum"
        " load.",
    )
    SUNK_START_COST = (
        "sunk-start-cost",
        "A block bears the start cost that was in force when its start was instructed.",
    )
    REFERENCE_COSTS = (
        "reference-costs",
        "In prices and make-whole payments, a cost far above the unit's reference counts only"
        " once the regulator approves it.",
    )
    LOGGED_RAMPS = (
        "logged-ramps",
        "Where System Control has logged whether a ramp excludes a unit from the Market Price,"
        " that outranks the rule that infers ramps, and the edge of the known data is not a"
        " ramp.",
    )
    REGISTERED_CAPACITY = (
        "registered-capacity",
        "A submission's bands, a cap and a claim's level are limited by the unit's registered"
        " capacity.",
    )
    NO_OFFER_NO_PRICE = (
        "no-offer-no-price",
        "A day on which units produced but none had an offer is held, and has no price.",
    )
    FORWARD_CONTRACTS = (
        "forward-contracts",
        "Parties make, change or end an energy contract only for days that have not begun, and"
        " only while both are registered.",
    )
    UNDATED_MEANS_NEXT = (
        "undated-means-next",
        "Once a day has been settled, a change without a first day starts on the next day that"
        " has not begun.",
    )
    SALE_ENDS_COMMITMENTS = (
        "sale-ends-commitments",
        "Selling a unit ends its default, its ancillary contracts and the seller's right to"
        " sell its capacity, and capacity already sold passes to the buyer.",
    )
    FOLLOWS_OWN_LOAD = (
        "follows-own-load",
        "A load-following contract covers its buyer's load, and not the fixed or unit-following"
        " volumes that the buyer sells to others.",
    )
    OUTAGE_NOTICE = (
        "outage-notice",
        "An owner cannot request an outage for a day that has ended, and an unapproved request"
        " that is put off starts its notice again.",
    )
    OWN_METERS = (
        "own-meters",
        "Only the operator and a connection point's named provider may send its meter data, and"
        " an update time far in the future is refused.",
    )
    CHANNEL_LIFE = (
        "channel-life",
        "A meter's channel lives from its first reading until the NMI's configuration drops it, and"
        " outside that nothing is substituted for it and its estimates do not count.",
    )
    QUALITY_ORDER = (
        "quality-order",
        "An estimate replaces only an estimate, and a substitute never replaces a final"
        " substitute.",
    )
    CHECK_DIGIT = (
        "check-digit",
        "An NMI with its check digit after it is that NMI, and one with a wrong digit is refused.",
    )
    MISSING_LOAD_HOLDS = (
        "missing-load-holds",
        "A registered load without meter data holds the final statements until the operator"
        " releases them with a reason.",
    )
    PROFILED_READS = (
        "profiled-reads",
        "An accumulation read is shaped over its whole period by the load that has no interval"
        " meter, and is not spread evenly over its days.",
    )
    NO_LATE_INSTRUCTIONS = (
        "no-late-instructions",
        "An interval that ends without an instruction is recorded as missed, and is never"
        " instructed afterwards.",
    )
    REDISPATCH_NOW = (
        "redispatch-now",
        "A trip, a line outage or an invoked constraint set reissues the interval under way, a"
        " provisional price weighs each instruction by its time, and trips are published.",
    )
    STORED_ENERGY = (
        "stored-energy",
        "In the I-NTEM's merit order, a battery gives no more energy than it holds.",
    )
    DAILY_LOG_LINES = (
        "daily-log-lines",
        "A constraint that the engine logs ends with its trading day, and the next day has a line"
        " of its own.",
    )
    LARGEST_UNIT = (
        "largest-unit",
        "Raise reserve covers the loss of any one unit or of the 132 kV line, and counts only if it"
        " can reach the load.",
    )
    COMBINED_CYCLE = (
        "combined-cycle",
        "A steam unit runs only with its gas turbines, and in proportion to their output.",
    )
    CONTRACTED_RESERVE = (
        "contracted-reserve",
        "Contracted providers of reserve are enabled first, and a unit that is enabled without a"
        " contract, or held down for reserve, is kept whole.",
    )
    METERED_OBLIGATIONS = (
        "metered-obligations",
        "Retailers' capacity obligations are trued up on metered peak demand, which also stands"
        " in until a retailer forecasts.",
    )
    HOURS_IN_THE_YEAR = (
        "hours-in-the-year",
        "A yearly capacity price is spread over the hours that its year has.",
    )
    USABLE_CAPACITY = (
        "usable-capacity",
        "A unit that is off presents capacity only if it can start soon enough.",
    )
    DECLARED_SURPLUS = (
        "declared-surplus",
        "Capacity that a submission kept out of the reserve when a day's Scaling Factors were"
        " fixed is not paid for being over.",
    )
    ACCREDITED_SALES = (
        "accredited-sales",
        "A trader cannot sell a unit's capacity beyond its accreditation where that would lessen"
        " what an earlier buyer holds.",
    )
    ONE_LOSS_ONCE = (
        "one-loss-once",
        "A unit's interval is compensated once, for no more than the unit offered, and a loss"
        " stops running on when output has nearly caught up.",
    )
    RATES_BY_LINE_STATE = (
        "rates-by-line-state",
        "A contingency rate may apply only while the 132 kV line is in, or out, and the inertia"
        " rate pays only where the price is below the unit's cost.",
    )
    NO_EMPTY_MONTHS = (
        "no-empty-months",
        "A month with no trading day is not billed, so it has its own final if its rules and data"
        " come later.",
    )
    OWN_NETWORK_SUPPORT = (
        "own-network-support",
        "With several network providers, each is charged for its own network support.",
    )
    DELIVERED_STARTS = (
        "delivered-starts",
        "A make-whole payment covers a start only if the unit's meter shows that it started.",
    )
    DELIVERABLE_BIDS = (
        "deliverable-bids",
        "A tender bid is for no more than the bidder's own unit can give, at prices within caps,"
        " and its dispatch price is weighed over the MW that are wanted.",
    )
    INTEM_TIMETABLE = (
        "intem-timetable",
        "An I-NTEM month follows the operator's published timetable: queries close on business day"
        " 15, and there is one revision, 13 weeks after the month's end.",
    )
    GST_BY_SUPPLY = (
        "gst-by-supply",
        "GST is worked out for each line, on supplies to and by the participant apart, and an"
        " adjustment is the GST now due less that billed so far.",
    )
    SHORTFALL_SHARING = (
        "shortfall-sharing",
        "An overdue invoice is drawn from credit support, what is still short is withheld from"
        " those owed for the month, and an unmet margin call bars contracts that raise exposure.",
    )
    HELD_FINAL_NOTICES = (
        "held-final-notices",
        "A final that is late is recorded with its causes, for the operator and each participant.",
    )


Amendments = frozenset[Amendment]
"""Those in force on a day."""

UNAMENDED: Amendments = frozenset()
"""The rules of release 0.1."""

AMENDMENTS = frozenset(each.value for each in Amendment)
