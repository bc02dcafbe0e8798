"""The register, from `market.toml` and four tables."""

import logging
from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from functools import partial
from typing import Any

import ntem_standing_data.service as standing
from ntem_cli.folder.files import SETTINGS, Folder
from ntem_cli.market import Market
from ntem_cli.script import Cue, Send
from ntem_common import parameters
from ntem_common.changes import Changes
from ntem_common.errors import Fault, Refused, located
from ntem_common.events import Dated, Event
from ntem_common.events import standing as events
from ntem_common.events.banking import BankAccountRecorded
from ntem_common.files import Row, columns_of
from ntem_common.files.tables import Place
from ntem_common.parameters.amendments import Amendment
from ntem_common.runtime import Context
from ntem_common.runtime.views import register_on
from ntem_standing_data.commands.bank_accounts import record_bank_account
from ntem_standing_data.commands.folders import FolderRegister, load_register
from ntem_standing_data.commands.register import Opening, declare_holiday, open_market

Placed = list[tuple[str, Dated]]

FIELDS = {"from": "first_day", "to": "last_day", "set": "rule_set"}
KEYS = {field: key for key, field in FIELDS.items()}
SECTIONS = ("rules", "ancillary_rates", "parameters", "holidays", "amendments")

logger = logging.getLogger(__name__)


def cues(folder: Folder) -> Iterator[Cue]:
    changes, places = read_register(folder)
    with located(SETTINGS):
        opening = Opening(**dict(folder.market), amendments=_amendments(folder))
    yield Cue(None, Send(standing.SERVICE, open_days, opening), SETTINGS)
    register = FolderRegister(changes=changes, first_day=folder.span[0], last_day=folder.span[1])
    yield Cue(None, Send(standing.SERVICE, load_register, register), places=places)
    for place, entry in _entries(folder, "holidays"):
        with located(place):
            holiday = events.HolidayDeclared(**entry)
        yield Cue(None, Send(standing.SERVICE, declare_holiday, holiday), place)
    yield from _bank_accounts(folder)
    if opening.amendments is None:
        yield Cue(None, partial(_warn_if_unamended, folder.span.last))


def _bank_accounts(folder: Folder) -> Iterator[Cue]:
    owners = set()
    for row in folder.table("bank_accounts.csv", columns_of(BankAccountRecorded)):
        account = row.to(BankAccountRecorded)
        if account.participant in owners:
            raise Refused(Fault(row.place, f"{account.participant} is given a second account"))
        owners.add(account.participant)
        yield Cue(None, Send(standing.SERVICE, record_bank_account, account), row.place)


def open_days(context: Context, opening: Opening) -> Iterator[Event]:
    """A folder's days are added to the market's, so that those stay is not worth a note."""
    return open_market(replace(context, notes=[]), opening)


def _amendments(folder: Folder) -> tuple[str, ...] | None:
    names = folder.settings.get("amendments")
    if names is not None and not (isinstance(names, list) and all(type(e) is str for e in names)):
        cause = 'must be a list of names, such as ["instructed-output"], or [] for none'
        raise Refused(Fault("amendments", cause))
    return None if names is None else tuple(names)


def _warn_if_unamended(day: date, market: Market) -> None:
    """The same folder would give other results in a new market."""
    in_force = register_on(market.history(standing.SERVICE), day).amendments
    if absent := ", ".join(each for each in Amendment if each not in in_force):
        logger.warning("not in force on %s: %s. See `ntem rules list`", day, absent)


def read_register(folder: Folder) -> tuple[Changes, dict[str, str]]:
    """The folder's standing data, and the file and line behind each item's path."""
    sections = {
        "rules": _rules(folder),
        "participants": _table(
            folder, "participants", events.ParticipantRegistered, "registered_on"
        ),
        "units": _table(folder, "units", events.UnitRegistered),
        "connection_points": _table(folder, "connection_points", events.ConnectionPointRegistered),
        "contracts": _table(folder, "contracts", events.ContractRegistered),
        "ancillary_rates": _section(folder, "ancillary_rates", events.AncillaryRateSet),
        "parameters": list(_parameters(folder)),
    }
    changes = Changes.model_validate(
        {name: [fact for _, fact in placed] for name, placed in sections.items()}
    )
    places = {
        f"{name}.{index}": place
        for name, placed in sections.items()
        for index, (place, _) in enumerate(placed)
    }
    return changes, places


def _table(folder: Folder, name: str, kind: type[Dated], first_day: str = "from") -> Placed:
    columns = [
        replace(column, required=True) if column.heading == "registered_on" else column
        for column in columns_of(kind, first_day=first_day, last_day="to")
    ]
    rows = folder.table(f"{name}.csv", columns, required=name in ("participants", "units"))
    return [(row.place, row.to(kind)) for row in rows]


def _rules(folder: Folder) -> Placed:
    rules = _section(folder, "rules", events.RuleSetAdopted)
    if folder.complete and not any(fact.period.covers(folder.span.first) for _, fact in rules):
        raise Refused(Fault(f"{SETTINGS}, rules", f"no rule set covers {folder.span.first}"))
    return rules


def _section(folder: Folder, name: str, kind: type[Dated]) -> Placed:
    placed = []
    for place, entry in _entries(folder, name):
        placed.append((place, Row(place, {}).to(kind, **_from_first_day(folder) | entry)))
    return placed


def _from_first_day(folder: Folder) -> dict[str, Any]:
    """An undated setting starts with the folder, so it leaves days loaded earlier as they were."""
    return {"first_day": folder.span.first}


def _entries(folder: Folder, name: str) -> Iterator[tuple[str, dict[str, Any]]]:
    entries = folder.settings.get(name, [])
    entries = [entries] if isinstance(entries, dict) else entries
    if not isinstance(entries, list) or not all(isinstance(entry, dict) for entry in entries):
        raise Refused(Fault(f"{SETTINGS}, {name}", f"must be written as [[{name}]] tables"))
    for number, entry in enumerate(entries, 1):
        place = Place.of(f"{SETTINGS}, {name} {number}", KEYS)
        yield place, {FIELDS.get(k, k): v for k, v in entry.items()}


def _parameters(folder: Folder) -> Iterator[tuple[str, Dated]]:
    """At the top level or under `[parameters]`; `[[parameters]]` may have `from` and `to`."""
    top_level = {key: value for key, value in folder.settings.items() if key not in SECTIONS}
    # With a dispatch log, System Control has already dispatched these days by hand.
    by_hand = {"scheduling": folder.find("dispatch_log.csv") is None}
    own_days = {"first_day": folder.span.first, "last_day": folder.span.last}
    tables = [(SETTINGS, top_level), *_entries(folder, "parameters")]
    says_how = folder.complete or (folder.has_days and not by_hand["scheduling"])
    if says_how and not any("scheduling" in values for _, values in tables):
        tables.append((SETTINGS, by_hand | own_days))
    for place, values in tables:
        period = _from_first_day(folder)
        period |= {key: values.pop(key) for key in ("first_day", "last_day") if key in values}
        for name, given in values.items():
            with located(place):
                value = parameters.checked(name, given)
            yield place, Row(place, period).to(events.ParameterSet, name=name, value=value)
