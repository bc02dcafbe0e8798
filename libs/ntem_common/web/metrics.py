"""This process's metrics, for Prometheus. They hold counts and times, and name no participant."""

from fastapi import APIRouter, Request, Response

from ntem_common.errors import NotFound

PROXY_HEADERS = ("Forwarded", "X-Forwarded-For")

router = APIRouter(include_in_schema=False)


@router.get("/metrics")
def metrics(request: Request) -> Response:
    """Prometheus comes directly. What a proxy has passed on came from outside."""
    from prometheus_client import REGISTRY
    from prometheus_client.exposition import choose_encoder

    if any(name in request.headers for name in PROXY_HEADERS):
        raise NotFound("there is no such page")
    encode, media_type = choose_encoder(request.headers.get("Accept", ""))
    return Response(encode(REGISTRY), media_type=media_type)
