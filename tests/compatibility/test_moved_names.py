"""Programs as they were written for release 0.1, before its modules moved."""

import subprocess
import sys
from importlib import import_module
from importlib.machinery import PathFinder
from pkgutil import resolve_name
from unittest import mock

import pytest

from ntem_cli import system
from ntem_common.moved.table import BUILDERS, MODULES, NAMES
from ntem_common.runtime import views
from tests.support import MONDAY


@pytest.mark.parametrize(
    "program",
    [
        "from ntem_common.money import cents",
        "import ntem_common.market_time as old; old.DARWIN",
        "from ntem_common import market_time; market_time.DARWIN",
        "from ntem_common.market_time import *; DARWIN",
        "from ntem_metering.mdff.nem12 import *",
        "from ntem_pricing.service import SERVICE, determine_prices",
    ],
)
def test_an_old_import_works_as_the_first_line_of_a_program(program):
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")


def test_an_old_name_is_the_new_object_and_an_unknown_one_is_still_an_error():
    from ntem_common.market import money as new
    from ntem_common.money import cents

    assert cents is new.cents
    with pytest.raises(ImportError, match="pounds"):
        from ntem_common.money import pounds  # noqa: F401
    with pytest.raises(ModuleNotFoundError):
        import_module("ntem_common.pounds")


def test_a_patch_of_the_old_module_reaches_the_new_one_and_is_undone():
    new = import_module("ntem_common.market.money")
    cents = new.cents
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("ntem_common.money.cents", abs)
        assert new.cents is abs
    assert new.cents is cents
    with mock.patch("ntem_common.money.cents", abs):
        assert new.cents is abs
    assert new.cents is cents


def test_a_view_is_still_built_from_history_by_its_old_call(market):
    from ntem_common.offer_book import OfferBook
    from ntem_common.register import Register
    from ntem_common.submissions import Book

    history = market.history(*system.services(["offer-intake"]))
    register = Register(history, MONDAY)
    assert register.history is history
    assert register.units.keys() >= {"H1", "P1"}
    assert register.units == views.register_on(history, MONDAY).units
    assert Book.of(history, MONDAY) == views.book_on(history, MONDAY)
    assert OfferBook.of(register) == views.offer_book_on(history, MONDAY)


def test_the_table_leads_somewhere_and_hides_no_file():
    places = [place for names in NAMES.values() for place in names.values()]
    for place in (*MODULES.values(), *places, *BUILDERS.values()):
        resolve_name(place)
    for old in MODULES:
        package = import_module(old.rpartition(".")[0])
        spec = PathFinder.find_spec(old, package.__path__)
        assert spec is None or spec.origin is None, f"the table hides {spec.origin}"
