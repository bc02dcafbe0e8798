"""Only the operator records where money is paid, so a participant's stolen token cannot move it."""

from collections.abc import Iterator

from ntem_common.errors import Fault, Refused
from ntem_common.events import Event
from ntem_common.events.banking import BankAccountRecorded
from ntem_common.events.standing import MARKET_OPERATOR, ParticipantRegistered
from ntem_common.runtime import Context


def record_bank_account(context: Context, account: BankAccountRecorded) -> Iterator[Event]:
    history, owner = context.history, account.participant
    if owner != MARKET_OPERATOR and not history.timeline(ParticipantRegistered, owner):
        cause = f"{owner} is not a registered participant, nor {MARKET_OPERATOR}, the operator"
        raise Refused(Fault("participant", cause))
    accounts = history.by_key(BankAccountRecorded)
    if (earlier := accounts.pop(owner, None)) == account:
        return
    for other in accounts.values():
        if (other.bsb, other.account_number) == (account.bsb, account.account_number):
            context.warn(Fault("account_number", f"is also the account of {other.participant}"))
    if earlier:
        told = "Every participant" if owner == MARKET_OPERATOR else owner
        context.note(f"{told} is told of it. Invoices that have been issued stay as they are.")
    yield account
