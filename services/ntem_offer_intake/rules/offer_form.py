"""An I-NTEM offer as its generator fills it in, in a workbook or as JSON.

Every entry may be blank here, so that the rules can report all that is wrong at once.
"""

from datetime import time
from typing import Annotated

from pydantic import BeforeValidator, Field, StringConstraints

from ntem_common.files.cells import as_time
from ntem_common.values import Day, DollarsPerMwh, Minutes, Mw, Value

MAX_UNITS = 200
MAX_CHARACTERS = 200

Name = Annotated[str, StringConstraints(strip_whitespace=True, max_length=MAX_CHARACTERS)]
Version = Annotated[int, Field(ge=1, le=1_000_000)]
IntervalEnd = Annotated[
    time, BeforeValidator(lambda value: as_time(value), json_schema_input_type=str)
]
"""The half hour ending, such as "0630"."""


class BandsEntry(Value):
    band1_mw: Mw | None = None
    band2_mw: Mw | None = None
    band3_mw: Mw | None = None
    band3_price: DollarsPerMwh | None = None


class SelfCommitmentEntry(BandsEntry):
    offload_order: Name | None = None
    sync: IntervalEnd | None = None
    desync: IntervalEnd | None = None
    band1_price: DollarsPerMwh | None = None
    band2_price: DollarsPerMwh | None = None


class FastStartEntry(BandsEntry):
    t1_minutes: Minutes | None = None
    t2_minutes: Minutes | None = None
    t4_minutes: Minutes | None = None
    long_run_price: DollarsPerMwh | None = None
    short_run_price: DollarsPerMwh | None = None
    decommitment_order: Annotated[int, Field(ge=1, le=1000)] | None = None


class UnitRow(Value):
    """One row of the template. A unit fills in one of its two sections, or is not offered."""

    unit: Name | None = None
    self_commitment: SelfCommitmentEntry | None = None
    fast_start: FastStartEntry | None = None


class OfferForm(Value):
    trading_day: Day | None = None
    """Not read in a Default Offer."""
    version: Version | None = None
    issuer: Name | None = None
    company: Name | None = None
    """A registered name or code. It says whose offer this is only if the operator sends it."""
    units: Annotated[tuple[UnitRow, ...], Field(max_length=MAX_UNITS)] = ()
