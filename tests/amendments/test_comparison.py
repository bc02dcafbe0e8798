from decimal import Decimal
from hashlib import sha256

from ntem_common.changes import Changes
from ntem_common.comparison import digest_json, same, unequal
from ntem_common.errors import Fault
from ntem_common.events.settlement import Charge
from ntem_common.runtime.commands import stamp_of
from ntem_common.values import Added, Value
from ntem_standing_data.commands.register import record

CHARGE = Charge(participant="A", line="energy", amount=Decimal(1), clause="4.7.7", working="1 x $1")


class Part(Value):
    mw: int = 0
    cap_mw: Added[int | None] = None


class Whole(Value):
    parts: tuple[Part, ...] = ()
    by_unit: dict[str, Part | None] = {}  # noqa: RUF012


def test_wording_is_left_out_but_a_charges_line_is_a_key():
    assert same(CHARGE, CHARGE.model_copy(update={"clause": "4.7.8", "working": None}))
    assert same((Fault("mw", "too high"),), (Fault("mw", "is above the limit", "5.5"),))
    assert not same((Fault("mw", "too high"),), ())
    other = CHARGE.model_copy(update={"line": "Energy", "working": None})
    assert [str(each) for each in unequal("Charge", CHARGE, other)] == [
        "Charge.line: published energy, recomputed Energy"
    ]


def test_an_added_field_is_left_out_only_if_the_stored_value_lacks_it():
    new = Whole(parts=[Part(mw=1, cap_mw=5)])
    assert same(Whole.model_validate_json('{"parts": [{"mw": 1}]}'), new)
    assert not same(Whole.model_validate_json('{"parts": [{"mw": 1, "cap_mw": null}]}'), new)
    assert not same(Whole(parts=[Part()]), new)
    assert not same(Whole(by_unit={"C4": None}), Whole())


def test_a_digest_covers_an_added_field_only_away_from_its_default():
    whole = Whole(parts=[Part(), Part(cap_mw=5)], by_unit={"C4": Part(mw=1)})
    assert (
        digest_json(whole) == '{"parts":[{"mw":0},{"mw":0,"cap_mw":5}],"by_unit":{"C4":{"mw":1}}}'
    )


def test_a_request_that_release_0_1_answered_has_the_hash_that_it_had():
    sent = (
        'record\n{"rules":[],"participants":[],"units":[],"connection_points":[],"contracts":[],'
        '"ancillary_rates":[],"parameters":[]}'
    )
    assert stamp_of(record, Changes(), "k").sha256 == sha256(sent.encode()).hexdigest()
    assert stamp_of(record, Changes(reason="x"), "k") != stamp_of(record, Changes(), "k")
