"""Every route, with every role, with no token, and with another participant's token."""

import io
import re
import zipfile
from datetime import timedelta

import pytest

from ntem_common.actors import MARKET_BODIES, Role
from ntem_common.events.settlement import StatementIssued
from ntem_common.rule_sets import RuleSetName
from tests.api.survey import NEWCOMERS, Survey

UNGUARDED = {"/openapi.json", "/docs", "/docs/{name}", "/healthz", "/readyz"}
"""The routes that touch no service."""
COMMON_KNOWLEDGE = {
    "/v1/standing/participants": "the register of companies",
    "/v1/standing/units": "the register of plant",
    "/v1/standing/parameters": "names the host retailer",
    "/v1/standing/ancillary-rates": "regulated rates, and their provider",
}
"""Where any member may read other participants' names, and why."""
THE_MARKET_ITSELF = re.compile("/v1/(identity|public|standing/(market|clock))")


@pytest.fixture(scope="module", params=[RuleSetName.NTEM, RuleSetName.INTEM_2016])
def survey(request):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("NTEM_API_RATE_PER_SECOND", "0")
        patch.setenv("NTEM_API_PUBLIC_RATE_PER_SECOND", "0")
        with Survey(request.param) as opened:
            yield opened


@pytest.fixture(scope="module")
def victims(survey):
    """The largest generator and the host retailer, each with the values that lead to its data."""
    owners = [survey.register.units["C4"].participant]
    owners += [next(each.participant for each in survey.points if each.unit is None)]
    return {owner: survey.values_about(owner) for owner in owners}


def names_of(survey, participant):
    units = {
        each.unit for each in survey.register.units.values() if each.participant == participant
    }
    nmis = {each.nmi for each in survey.points if each.participant == participant}
    return {participant, *units, *nmis}


def words_in(content):
    if content.startswith(b"PK"):
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            content = b" ".join(map(archive.read, archive.namelist()))
        content = re.sub(rb"<[^>]*>", b" ", content)  # A workbook's cell addresses look like units.
    return set(re.findall(r"\w+(?:\.\d+)?", content.decode(errors="replace")))


def test_only_publication_is_public_and_only_to_read(survey):
    assert {each.path for each in survey.routes if each.admission is None} == UNGUARDED
    public = [each for each in survey.routes if each.admission and each.admission.roles is None]
    assert public
    assert [
        str(e) for e in public if (e.method, e.admission.service) != ("GET", "publication")
    ] == []


def test_every_route_admits_the_roles_that_it_declares_and_no_others(survey):
    """The malformed address gets no further than admission, so nothing is read or written."""
    for route in survey.routes:
        if route.admission is None:
            continue
        url, roles = re.sub(r"{\w+}", "1", route.path) + "?%00", route.admission.roles
        for role in (None, *Role):
            token = survey.token(role, NEWCOMERS.get(role))
            expected = 422 if roles is None or role in roles else 403 if role else 401
            status = survey.api.request(route.method, url, headers=token).status_code
            assert status == expected, f"{route} for {role}"


def test_no_participant_can_write_for_another(survey, victims):
    """Then the owner and the market bodies make the same requests, which leaves more to leak."""
    writes = [each for each in survey.routes if each.method != "GET"]
    tokens = {role: survey.token(role, NEWCOMERS.get(role)) for role in Role}
    before = {entry.hash for entry in survey.log()}
    for route in writes:
        for role in NEWCOMERS.keys() & route.admission.roles:
            for values in victims.values():
                for response in survey.write(route, values, tokens[role]):
                    assert response.status_code < 500, f"{route}: {response.text}"
    theirs = set().union(*(names_of(survey, each) for each in victims))
    written = [entry for entry in survey.log() if entry.hash not in before]
    assert [each.header.type for each in written if words_in(each.payload) & theirs] == []

    accepted = set()
    for route in (each for each in writes if not THE_MARKET_ITSELF.match(each.path)):
        for victim, values in victims.items():
            role = survey.register.participants[victim].role
            own = role in route.admission.roles
            token = survey.token(role, victim) if own else tokens[route.admission.roles[0]]
            if any(each.is_success for each in survey.write(route, values, token)) and own:
                accepted.add(route.path)
    assert len(accepted) >= 3, "the requests are too poor to show that strangers were refused"


def test_no_participant_can_read_anothers_data(survey, victims):
    survey.market.advance_to(survey.market.now() + timedelta(days=60))
    survey.market.drain()
    statements = survey.market.runners["settlement"].history.all(StatementIssued)
    rival = survey.register.units["P1"].participant
    readers = [(None, None), *NEWCOMERS.items(), (Role.GENERATOR, rival)]
    leaks, revealing = set(), set()
    for victim in victims:
        values = survey.values_about(victim)
        amounts = (line.amount for e in statements if e.participant == victim for line in e.lines)
        nmis = {each.nmi for each in survey.points}
        secrets = names_of(survey, victim) | {f"{abs(e)}" for e in amounts if abs(e) > 1000}
        for route in survey.routes:
            if route.method != "GET" or route.admission is None or route.path in COMMON_KNOWLEDGE:
                continue
            roles = route.admission.roles or (None, *Role)
            body = next(each for each in MARKET_BODIES[::-1] if each in roles)
            for url, query in survey.requests(route, values):
                for role, reader in [(body, None), *(e for e in readers if e[0] in roles)]:
                    response = survey.api.get(url, params=query, headers=survey.token(role, reader))
                    assert response.status_code < 500, f"{url} for {role}: {response.text}"
                    seen = words_in(response.content) & secrets
                    if route.admission.roles is None:
                        seen -= names_of(survey, victim) - nmis  # Output by unit is published.
                    if not response.is_success:
                        seen -= words_in(f"{url} {query}".encode())
                    if reader == rival and "contract" in route.path:
                        seen -= {victim}  # It may be the other party.
                    if seen and role in MARKET_BODIES:
                        revealing.add(route.path)
                    elif seen:
                        leaks.add(f"{route} shows {reader or 'the public'} {sorted(seen)[:3]}")
    assert sorted(leaks) == []
    assert len(revealing) >= 15, "the walk found too little data to show that none leaks"
