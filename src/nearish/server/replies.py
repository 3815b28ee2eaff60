"""What the routes of both schemes share: packed bodies, and refusals."""

import gzip
import logging
import math
import re
from typing import Any

from fastapi import Request, Response
from fastapi.exceptions import RequestValidationError

from nearish.blend.cache.origin import RestingError
from nearish.errors import InputError, ProviderError, StorageError
from nearish.server import models
from nearish.server.address_shares import AddressShareError
from nearish.server.gate import refusal
from nearish.storage.ledger import BudgetError
from nearish.storage.paid_query import StoppingError

log = logging.getLogger(__name__)

_TAKES_GZIP = re.compile(r"gzip(?!\s*;\s*q=0(\.0*)?\s*(,|$))", re.IGNORECASE)
_FIELDS = (*models.Report.model_fields, "cursor", "tile")
_PROBLEMS = {
    400: "The body is not JSON.",
    401: "The bearer token is missing or wrong.",
    404: "No current or recent manifest names this file, or the server takes no reports.",
    413: "The body is too large.",
    422: "Not a report of this area, not a reach on offer, or not a valid request.",
    429: "Too many requests from this address, or a budget is spent; see Retry-After.",
    502: "The provider gave no usable reply.",
    503: "The database or provider is down, or the server is busy or stopping; see Retry-After.",
}


def problems(*statuses: int) -> dict[int | str, dict[str, Any]]:
    """The refusals that a route may give, for its schema."""
    return {code: {"model": models.Problem, "description": _PROBLEMS[code]} for code in statuses}


def packed_json(request: Request, packed: bytes, headers: dict[str, str] | None = None) -> Response:
    """JSON that is packed with gzip, as it is if the client takes that."""
    if _TAKES_GZIP.search(request.headers.get("accept-encoding", "")):
        headers = {**(headers or {}), "Content-Encoding": "gzip"}
        return Response(packed, headers=headers, media_type="application/json")
    return Response(gzip.decompress(packed), headers=headers, media_type="application/json")


async def translate(_request: Request, error: Exception) -> Response:
    """The refusal for a `NearishError`. Hosts and paths behind the server go only to its log."""
    if isinstance(error, InputError):
        return refusal(422, str(error))
    if isinstance(error, BudgetError | RestingError):
        wait = {"Retry-After": str(math.ceil(error.wait_s))}
        if isinstance(error, RestingError):
            return refusal(503, "Its provider keeps failing.", wait)
        if isinstance(error, AddressShareError):
            return refusal(429, "This address has spent its share of the budget.", wait)
        return refusal(429, "Its budget for the provider is spent.", wait)
    if isinstance(error, ProviderError) and not isinstance(error, StoppingError):
        log.warning("%s", error)
        return refusal(502, "Its provider gave no usable reply.")
    if isinstance(error, StorageError):
        log.warning("%s", error)
        return refusal(503, "Its database is unavailable.", {"Retry-After": "1"})
    return refusal(503, str(error), {"Retry-After": "1"})


async def invalid(_request: Request, error: RequestValidationError) -> Response:
    """The refusal for a malformed request. FastAPI's own would repeat the input."""
    first = error.errors()[0]
    field = next((part for part in first["loc"] if part in _FIELDS), "The request")
    return refusal(422, f"{field}: {first['msg']}.")
