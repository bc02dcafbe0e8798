"""A message about a feed's new items. Only their titles and links go in it."""

from collections import Counter
from collections.abc import Sequence
from datetime import datetime
from email.message import EmailMessage
from email.utils import format_datetime
from hashlib import sha256

from ntem_common.events.notifications import MailChosen
from ntem_common.events.standing import MarketOpened
from ntem_notifications.views.feed import FeedItem


def message(
    market: MarketOpened | None,
    choice: MailChosen,
    items: Sequence[FeedItem],
    sender: str,
    dashboard: str,
    now: datetime,
) -> EmailMessage:
    """The same items give the same Message-ID, by which a mail system drops a second copy."""
    counts = Counter((_title(each), each.link) for each in items)
    name = " ".join(market.name.split())[:60] if market else "NTEM"
    simulated = " (simulated)" * bool(market and market.simulated)
    more = f", and {len(items) - 1:,} more" * (len(items) > 1)
    identity = sha256(f"{choice.key} {items[-1].cursor} {items[-1].recorded_at}".encode())
    mail = EmailMessage()
    mail["From"], mail["To"], mail["Date"] = sender, choice.address, format_datetime(now)
    mail["Subject"] = f"{name}{simulated}: {_title(items[0])}{more}"
    mail["Message-ID"] = f"<{identity.hexdigest()[:32]}@{sender.partition('@')[2]}>"
    mail["Auto-Submitted"] = "auto-generated"
    lines = (
        f"{title}{f' ({count:,} times)' * (count > 1)}\n{dashboard}{link}\n"
        for (title, link), count in counts.items()
    )
    mail.set_content("\n".join([*lines, f"To change or stop this mail: {dashboard}/#/feed\n"]))
    return mail


def _title(item: FeedItem) -> str:
    kind = item.event["kind"].replace("_", " ") if item.type.startswith("Alarm") else None
    return f"{item.title}: {kind}" if kind else item.title
