"""Bearer tokens signed by the operator's OpenID Connect provider."""

import logging
import time
from functools import cached_property
from typing import Any

import httpx
import jwt
from pydantic import ValidationError

from ntem_common.actors import Actor, Holder, Role
from ntem_common.errors import Forbidden, Unavailable, faults_of
from ntem_common.web.identity import Unauthenticated
from ntem_common.web.settings import WebSettings, trusted_url

ALGORITHMS = ("RS256", "RS384", "RS512", "PS256", "PS384", "PS512", "ES256", "ES384", "EdDSA")
"""Asymmetric only: with a shared secret, whoever can check a token can forge one."""
CLOCK_SKEW_SECONDS = 30
TIMEOUT_SECONDS = 5
RETRY_SECONDS = 5

logger = logging.getLogger(__name__)


class Issuer:
    """Nothing is fetched until a token needs it, so API tokens work while the provider is down."""

    def __init__(self, settings: WebSettings) -> None:
        self._settings = settings
        self._down_until = 0.0

    def holder_of(self, token: str) -> Actor:
        try:
            claims = jwt.decode(
                token,
                self._key(jwt.get_unverified_header(token).get("kid", "")),
                algorithms=ALGORITHMS,
                audience=self._settings.oidc_audience,
                issuer=self._settings.oidc_issuer,
                leeway=CLOCK_SKEW_SECONDS,
                options={"require": ["exp", "iss", "aud", "sub"]},
            )
        except jwt.PyJWTError as error:
            raise Unauthenticated(f"the token is not valid: {error}") from None
        return self._holder(claims)

    def _holder(self, claims: dict[str, Any]) -> Actor:
        role_claim = self._settings.oidc_role_claim
        claimed = claims.get(role_claim)
        names = claimed if isinstance(claimed, list) else [claimed]
        roles = [role for role in Role if role in names]
        if len(roles) != 1:
            raise Forbidden(f"the token's {role_claim} must name one of this market's roles")
        participant = claims.get(self._settings.oidc_participant_claim) or None
        try:
            holder = Holder(name=f"oidc:{claims['sub']}", role=roles[0], participant=participant)
        except ValidationError as error:
            raise Forbidden(f"the token's claims name no one: {faults_of(error)[0]}") from None
        return holder.actor

    def _key(self, key_id: str) -> jwt.PyJWK:
        if time.monotonic() >= self._down_until:
            try:
                return self._keys.get_signing_key(key_id)
            except (jwt.PyJWKClientConnectionError, httpx.HTTPError, OSError, ValueError) as error:
                logger.warning("no signing keys from %s: %s", self._settings.oidc_issuer, error)
                self._down_until = time.monotonic() + RETRY_SECONDS
        raise Unavailable("the identity provider's signing keys cannot be fetched")

    @cached_property
    def _keys(self) -> jwt.PyJWKClient:
        url = self._settings.oidc_jwks_url or self._discover_keys()
        return jwt.PyJWKClient(url, timeout=TIMEOUT_SECONDS)

    def _discover_keys(self) -> str:
        """OpenID Connect Discovery 1.0, section 4."""
        issuer = str(self._settings.oidc_issuer)
        url = f"{issuer.rstrip('/')}/.well-known/openid-configuration"
        match httpx.get(url, timeout=TIMEOUT_SECONDS).raise_for_status().json():
            case {"issuer": named, "jwks_uri": str(keys_url)} if named == issuer:
                return trusted_url(keys_url)
        raise ValueError("its discovery document names another issuer, or no keys")
