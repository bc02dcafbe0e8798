"""Commands by which System Control buys ancillary services and records what they gave."""

from ntem_settlement.commands.procurement.contracts import CLAUSE, record_contract
from ntem_settlement.commands.procurement.records import (
    MAX_LOG_ENTRIES,
    MAX_SAMPLES,
    EmsData,
    LogLine,
    OperatingLog,
    log_operations,
    record_ems_data,
)
from ntem_settlement.commands.procurement.tenders import (
    Award,
    award_tender,
    bid,
    open_tender,
    standing_bids,
)

__all__ = [
    "CLAUSE",
    "MAX_LOG_ENTRIES",
    "MAX_SAMPLES",
    "Award",
    "EmsData",
    "LogLine",
    "OperatingLog",
    "award_tender",
    "bid",
    "log_operations",
    "open_tender",
    "record_contract",
    "record_ems_data",
    "standing_bids",
]
