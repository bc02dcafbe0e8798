"""Signed chain heads: whoever keeps one can tell if the log before it is ever rewritten.

Each head includes the root of a Merkle tree (RFC 9162) of its events, except those that release 0.1
signed.
"""

import json
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import datetime
from typing import TYPE_CHECKING

from ntem_common.events.disputes import Head, HeadsSigned
from ntem_common.log import START
from ntem_common.market.time import trading_day
from ntem_common.replay import merkle
from ntem_common.replay.archive import fold

if TYPE_CHECKING:
    from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

PURPOSE = b"ntem heads 1\n"
"""Signed with the rest, so that no signature made for one purpose serves another."""
HASH = re.compile("[0-9a-f]{64}")


def signed(
    key: "Ed25519PrivateKey", market: str, now: datetime, heads: Mapping[str, Head]
) -> HeadsSigned:
    unsigned = HeadsSigned(
        day=trading_day(now),
        market=market,
        signed_at=now,
        heads=dict(sorted(heads.items())),
        public_key=public_key(key),
        signature="0" * 128,
    )
    return unsigned.model_copy(update={"signature": key.sign(message(unsigned)).hex()})


def public_key(key: "Ed25519PrivateKey") -> str:
    return key.public_key().public_bytes_raw().hex()


def message(heads: HeadsSigned) -> bytes:
    """What is signed: the other fields as compact JSON, with sorted keys and ASCII escapes."""
    fields = {"day", "market", "signed_at", "heads", "public_key"}
    content = heads.model_dump(mode="json", include=fields)
    return PURPOSE + json.dumps(content, sort_keys=True, separators=(",", ":")).encode()


def is_signed(public_key: str, signature: str, content: bytes) -> bool:
    from cryptography.exceptions import InvalidSignature
    from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PublicKey

    try:
        key = Ed25519PublicKey.from_public_bytes(bytes.fromhex(public_key))
        key.verify(bytes.fromhex(signature), content)
    except (InvalidSignature, ValueError):
        return False
    return True


def is_genuine(heads: HeadsSigned) -> bool:
    return is_signed(heads.public_key, heads.signature, message(heads))


def head_of(hashes: Iterable[str]) -> Head | None:
    """The head of a chain whose events have these hashes."""
    seq, last, digest, peaks = 0, START.hash, START.hash, list[str]()
    for last in hashes:
        merkle.grow(peaks, seq, last)
        seq, digest = seq + 1, fold(digest, last)
    return Head(seq=seq, hash=last, digest=digest, root=merkle.root_of(peaks)) if seq else None


def leads_to(hashes: Sequence[str], head: Head) -> bool:
    found = head_of(hashes) if all(map(HASH.fullmatch, hashes)) else None
    return found is not None and head in (found, found.model_copy(update={"root": None}))


def contradictions(kept: HeadsSigned, hashes: Mapping[str, list[str]]) -> Iterator[str]:
    """How chains with these hashes fail to extend the log that was signed."""
    if not is_genuine(kept):
        yield f"the head of {kept.signed_at:%Y-%m-%d %H:%M} does not match its signature"
        return
    for topic, head in kept.heads.items():
        chain = hashes.get(topic, [])
        signed_at = f"the head signed at {kept.signed_at:%Y-%m-%d %H:%M}"
        if len(chain) < head.seq:
            yield f"topic {topic} ends at event {len(chain)}, but {signed_at} is event {head.seq}"
        elif not leads_to(chain[: head.seq], head):
            yield f"topic {topic} was rewritten at or before event {head.seq}, against {signed_at}"
