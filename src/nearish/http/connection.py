"""How a device talks to a cache server, in either scheme."""

import json
import os
import re

from nearish.common.text import printable
from nearish.errors import InputError, ServerError
from nearish.http.endpoint import Endpoint, PeerPolicy

TOKEN_VARIABLE = "NEARISH_TOKEN"
BUDGET_PATH = "/v1/budget"
MAX_PAGE_BYTES = 16 << 20
REPORTING_S = 90.0  # The server may be waiting for its provider.


def _detail(body: bytes) -> str:
    try:
        return printable(json.loads(body[:2000])["detail"])[:300]
    except (ValueError, LookupError, TypeError, RecursionError):
        return ""


SERVER_POLICY = PeerPolicy(
    name="The cache server",
    error=ServerError,
    timeout_s=30,
    max_bytes=MAX_PAGE_BYTES,
    denied=f"Put its token in the variable {TOKEN_VARIABLE}.",
    parallel=64,
    detail=_detail,
)


def bearer_token(token: str | None) -> str | None:
    """`token`, else the environment's, else None."""
    token = os.environ.get(TOKEN_VARIABLE, "") if token is None else token
    if not (isinstance(token, str) and re.fullmatch("[!-~]*", token := token.strip())):
        raise InputError(f"The token ({TOKEN_VARIABLE}) must be printable ASCII with no spaces.")
    return token or None


def server_endpoint(url: str, token: str | None, policy: PeerPolicy = SERVER_POLICY) -> Endpoint:
    """The server at `url`, with the token if there is one."""
    token = bearer_token(token)
    return Endpoint(url, policy, {"Authorization": f"Bearer {token}"} if token else {})
