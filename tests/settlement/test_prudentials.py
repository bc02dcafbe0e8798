"""HOST's days cost it $46,552.56, $38,352.36 and $39,006.40; the month's adjustment is $315."""

from datetime import date
from decimal import Decimal

from ntem_common.events.settlement import CreditSupportLodged, MarginCalled, PaymentRecorded
from ntem_common.runtime.margin_calls import open_call
from ntem_settlement.commands.billing import lodge_credit_support
from ntem_settlement.commands.payments import record_payment
from tests.settlement.support import APRIL_2
from tests.support import assert_replays, client

V1 = "/v1/settlement"


def position(desk):
    (status,) = client(desk, "retailer", "HOST").get(f"{V1}/prudentials").json()
    return status["position"]


def guarantee(amount, **terms):
    terms = {"participant": "HOST", "instrument": "BANK-1", "first_day": "2025-03-01"} | terms
    return CreditSupportLodged(amount=Decimal(amount), **terms)


def calls(desk):
    return [str(each.position.shortfall) for each in desk.books.all(MarginCalled, key="HOST")]


def test_exposure_is_unpaid_invoices_accruals_and_seven_more_days(desk):
    assert position(desk) == {
        "participant": "HOST",
        "unpaid": "0.00",
        "accrued": "124226.32",
        "projected": "289126.41",  # 123,911.32 / 3 x 7
        "exposure": "413352.73",
        "credit_support": "500000.00",
        "shortfall": "0.00",
    }
    desk.until("2025-04-30T00:00")
    assert (position(desk)["unpaid"], position(desk)["accrued"]) == ("51207.82", "77673.76")
    paid = PaymentRecorded(
        invoice="2025-03-HOST-2", reference="A", amount=50_000, paid_on="2025-04-30"
    )
    desk.send(record_payment, paid)
    assert position(desk)["unpaid"] == "1207.82"
    assert desk.books.all(MarginCalled) == []


def test_a_shortfall_is_called_again_only_if_it_grows_and_until_it_is_met(desk):
    desk.send(lodge_credit_support, guarantee(400_000))
    assert calls(desk) == ["13352.73"]
    assert open_call(desk.books, "HOST").due_on == date(2025, 4, 4)
    desk.send(lodge_credit_support, guarantee(410_000))
    assert calls(desk) == ["13352.73"]
    desk.price(APRIL_2, 70)  # 636 MWh x $10 more, and 7 / 3 of that again.
    assert calls(desk) == ["13352.73", "24552.73"]
    assert client(desk, "retailer", "SHOP").get(f"{V1}/margin-calls").json() == []
    desk.send(lodge_credit_support, guarantee("24552.73", instrument="CASH"))
    assert open_call(desk.books, "HOST") is None
    assert_replays(desk)


def test_a_guarantee_that_expires_raises_a_call(desk):
    desk.send(lodge_credit_support, guarantee(500_000, last_day="2025-04-09"))
    desk.until("2025-04-10T03:59")
    assert calls(desk) == []
    desk.until("2025-04-10T04:00")
    assert calls(desk) == ["413352.73"]


def test_only_the_operator_lodges_support_and_only_for_a_participant(desk):
    body = {"participant": "HOST", "instrument": "X", "amount": 1}
    assert (
        client(desk, "retailer", "HOST").post(f"{V1}/credit-support", json=body).status_code == 403
    )
    operator = client(desk, "market_operator")
    assert (
        operator.post(f"{V1}/credit-support", json=body | {"participant": "Z"}).status_code == 422
    )
    held = client(desk, "network_provider", "NET").get(f"{V1}/credit-support").json()
    assert [each["participant"] for each in held] == ["NET"]
