"""A value that is lawful but implausible is recorded, with a warning."""

from datetime import date

import pytest

import ntem_standing_data.service as standing
from ntem_common.events.standing import HolidayDeclared
from ntem_standing_data.commands.register import declare_holiday
from tests.standing_data.support import HEDGE, march, record, state
from tests.support import client

POINT = {"nmi": "2500000999", "participant": "RETA", "mlf": 1, "dlf": "1.05"}
C4 = {"unit": "C4", "participant": "GENA", "zone": "darwin", "technology": "gas"}
C4 |= {"min_stable_mw": 1, "base_max_mw": "31.6", "first_day": march(5)}
RATE = {"service": "contingency_raise", "provider": "GENB", "dollars_per_mwh": 2}
PPA = HEDGE | {"seller": "GENA", "kind": "follows_unit", "mw": None, "unit": "C4"}
ENTRANT = {"participant": "RETC", "name": "C", "role": "retailer", "first_day": march(11)}


def parameter(name, value):
    return {"parameters": [{"name": name, "value": value}]}


@pytest.mark.parametrize(
    ("sections", "warning"),
    [
        ({"connection_points": [POINT | {"dlf": "0.05"}]}, "dlf: the loss factor 0.05 of 25"),
        ({"connection_points": [POINT | {"mlf": "1.9932"}]}, "mlf: the loss factor 1.9932"),
        ({"connection_points": [POINT | {"nmi": "250000099"}]}, "fewer than an NMI's 10"),
        (
            {
                "connection_points": [
                    POINT | {"last_day": march(4)},
                    POINT | {"first_day": march(7)},
                ]
            },
            "nobody is settled for 2500000999 from 2025-03-05 to 2025-03-06",
        ),
        ({"units": [C4 | {"base_max_mw": 316}]}, "base_max_mw: C4 has 316 MW"),
        ({"units": [C4 | {"base_max_mw": "3.16"}]}, "goes from 31.6 to 3.16"),
        ({"units": [C4 | {"overload_mw": 350}]}, "overload_mw: 350 MW is far above"),
        ({"units": [C4 | {"storage_mwh": 35_000}]}, "for over 24 hours"),
        ({"units": [C4 | {"last_day": march(9), "min_stable_mw": 2}], "contracts": [PPA]}, None),
        ({"contracts": [HEDGE | {"mw": 5000}]}, "mw: HEDGE is for 5000 MW"),
        ({"contracts": [HEDGE | {"first_day": date(2052, 3, 3)}]}, "is over 5 years away"),
        ({"contracts": [HEDGE | {"first_day": date(1925, 3, 3)}]}, "is over 50 years ago"),
        ({"contracts": [PPA, PPA | {"contract": "TWICE"}]}, "C4's output is also sold by HEDGE"),
        (
            {"participants": [ENTRANT], "contracts": [HEDGE | {"buyer": "RETC"}]},
            "buyer: RETC is not registered on 2025-03-03",
        ),
        ({"ancillary_rates": [RATE | {"dollars_per_mwh": 185}]}, "$185 is paid on every MWh"),
        ({"ancillary_rates": [RATE, RATE | {"line_state": "out"}]}, "is paid in place of"),
        ({"ancillary_rates": [RATE | {"line_state": s} for s in ("in", "out")]}, None),
        (parameter("gst_rate", "0.01"), "gst_rate: is 0.01, where the default is 0.1"),
        (parameter("gst_rate", "0.15"), None),
        (parameter("capacity_price_per_mw_hour", 128_000), "up to 200 is usual"),
        (parameter("draft_business_day", 25), "(25) is above final_business_day (18)"),
        ({"connection_points": [POINT], "units": [C4], "contracts": [HEDGE]}, None),
    ],
)
def test_what_looks_like_a_slip(market, sections, warning):
    answer = record(market, **sections)
    said = "\n".join(map(str, answer.warnings))
    assert answer
    assert warning in said if warning else said == ""


def test_ending_a_unit_warns_of_the_contract_and_the_meter_that_outlive_it(market):
    record(market, units=[C4], contracts=[PPA])
    contract, meter = record(market, units=[C4 | {"last_day": march(9)}]).warnings
    assert "the contract HEDGE follows C4, which is not registered on 2025-03-10" in contract.cause
    assert "2500000100 measures C4" in meter.cause


def test_many_alike_are_counted_and_reach_the_receipt(market):
    points = [POINT | {"nmi": f"26{n:08}", "dlf": "0.05"} for n in range(50)]
    operator = client(market, "market_operator")
    receipt = operator.post("/v1/standing/changes", json={"connection_points": points}).json()
    assert len(receipt["warnings"]) == 21
    assert receipt["warnings"][-1]["place"] == "connection_points.20, dlf"
    assert "first of 30 more" in receipt["warnings"][-1]["cause"]


def test_a_party_is_warned_as_it_proposes(market):
    (warning,) = state(market, "GENB", HEDGE | {"mw": 5000}).warnings
    assert warning.place == "mw"


@pytest.mark.parametrize(
    ("day", "withdrawn", "warning"),
    [
        ("2025-03-08", False, "is a Saturday"),
        ("2025-02-03", False, "has begun"),
        ("2025-03-10", True, "is not a holiday"),
    ],
)
def test_a_doubtful_holiday(market, day, withdrawn, warning):
    holiday = HolidayDeclared(day=day, name="Cyclone", withdrawn=withdrawn)
    (found,) = market.execute(standing.SERVICE, declare_holiday, holiday).warnings
    assert warning in found.cause
