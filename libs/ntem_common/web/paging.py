"""Lists come a page at a time. The body stays a plain list, and headers point to the rest."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Annotated, TypeVar
from urllib.parse import urlencode

from fastapi import Depends, Query, Request, Response

DEFAULT_ITEMS = 1_000
MAX_ITEMS = 10_000

T = TypeVar("T")


@dataclass(frozen=True)
class _Page:
    request: Request
    response: Response
    limit: int
    offset: int

    def of(self, items: Iterable[T]) -> list[T]:
        """This page of all that the caller may see, which must come in a stable order."""
        everything = items if isinstance(items, Sequence) else list(items)
        end = self.offset + self.limit
        self.response.headers["X-Total-Count"] = str(len(everything))
        if end < len(everything):
            self.response.headers["Link"] = f'<{self._from(end)}>; rel="next"'
        return list(everything[self.offset : end])

    def _from(self, offset: int) -> str:
        """A query alone, so that the link holds behind any proxy (RFC 3986, 5.2.2)."""
        kept = [pair for pair in self.request.query_params.multi_items() if pair[0] != "offset"]
        return f"?{urlencode([*kept, ('offset', offset)])}"


async def _asked_for(
    request: Request,
    response: Response,
    limit: Annotated[int, Query(ge=1, le=MAX_ITEMS)] = DEFAULT_ITEMS,
    offset: Annotated[int, Query(ge=0)] = 0,
) -> _Page:
    return _Page(request, response, limit, offset)


Page = Annotated[_Page, Depends(_asked_for)]
"""A route's parameter that adds `limit` and `offset` to it."""
