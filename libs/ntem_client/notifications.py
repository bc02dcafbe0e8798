"""Being told: the feed, alarms and mail."""

from collections.abc import Collection, Iterator
from itertools import count

import httpx
from pydantic import TypeAdapter

from ntem_client import models
from ntem_client.session import MAX_WAIT_SECONDS, ApiError, Routes, may_pass
from ntem_common.answers import Receipt

PAGE_ITEMS = 1000
ITEMS = TypeAdapter(list[models.FeedItem])
SILENCE = httpx.Timeout(60, connect=5)
"""The server speaks at least every 15 seconds."""


class Feed(Routes):
    """Save each item's `cursor` once you have dealt with it, and start again `after` that."""

    def read(self, after: str = "0", kinds: Collection[str] = ()) -> Iterator[models.FeedItem]:
        """All that there is now."""
        while True:
            query = {"after": after, "limit": PAGE_ITEMS, "kind": list(kinds)}
            page = self._session.request("GET", "feed", params=query)
            items = ITEMS.validate_json(page.content, extra="ignore")
            yield from items
            if len(items) < PAGE_ITEMS:
                return
            after = items[-1].cursor

    def follow(self, after: str = "0", kinds: Collection[str] = ()) -> Iterator[models.FeedItem]:
        """The same, and then each item as it comes; with `after="now"`, only those.

        It connects again for as long as it takes, and loses nothing. A refusal raises `ApiError`.
        """
        session, failures = self._session, count()
        headers = {"Authorization": f"Bearer {session.token}", "Accept": "text/event-stream"}
        while True:
            query: dict[str, str | list[str]] = {"after": after, "kind": list(kinds)}
            try:
                with session.http.stream(
                    "GET", "/v1/feed", params=query, headers=headers, timeout=SILENCE
                ) as response:
                    if not response.is_success:
                        response.read()
                        raise ApiError(response)
                    after, failures = response.headers["X-Cursor"], count()
                    for item in _items(response.iter_bytes()):
                        yield item
                        after = item.cursor
            except (ApiError, httpx.TransportError) as error:
                if not may_pass(error):
                    raise
            session.sleep(min(0.5 * 2 ** min(next(failures), 10), MAX_WAIT_SECONDS))


def _items(chunks: Iterator[bytes]) -> Iterator[models.FeedItem]:
    """An event counts once its blank line has come. Its data is one line of JSON."""
    rest = b""
    for chunk in chunks:
        *frames, rest = (rest + chunk).split(b"\n\n")
        lines = (line for frame in frames for line in frame.split(b"\n"))
        for data in (line.removeprefix(b"data:") for line in lines if line.startswith(b"data:")):
            yield models.FeedItem.model_validate_json(data, extra="ignore")


class Alarms(Routes):
    def open(self) -> Iterator[models.OpenAlarm]:
        return self._session.pages(models.OpenAlarm, "alarms")

    def acknowledge(self, alarm: models.OpenAlarm, note: str | None = None) -> Receipt:
        """For the operator and System Control."""
        return self._session.post("alarms/acknowledgements", {"id": alarm.id, "note": note})


class Mail(Routes):
    def choose(self, address: str, kinds: Collection[str]) -> Receipt:
        """Have an address told of these kinds of item in the feed. With none, stop its mail."""
        return self._session.post("notifications/mail", {"address": address, "kinds": list(kinds)})

    def choices(self) -> models.MailChoices:
        return self._session.get(models.MailChoices, "notifications/mail")
