"""Which requests go through the environment's proxy."""

import os
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import httpx
import pytest

from nearish.http import endpoint
from nearish.http.connection import server_endpoint


@pytest.fixture(autouse=True)
def no_settings(monkeypatch):
    for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
        monkeypatch.delenv(name)


def test_an_address_in_brackets_exempts_itself_and_blocks_no_other_host(monkeypatch):
    class Proxy(BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response_only(200)
            self.end_headers()
            self.wfile.write(self.path.encode())

    # The host is on loopback too, so that nothing leaves the machine if the proxy is skipped.
    monkeypatch.setattr(endpoint, "is_loopback", lambda _: False)
    with HTTPServer(("127.0.0.1", 0), Proxy) as proxy:
        threading.Thread(target=proxy.handle_request, daemon=True).start()
        url = f"http://127.0.0.1:{proxy.server_port}"
        monkeypatch.setenv("HTTP_PROXY", url)
        monkeypatch.setenv("NO_PROXY", "localhost,[::1]")
        # Only a proxy is asked for the whole URL.
        assert server_endpoint(url, None).download("GET", "/a").content == f"{url}/a".encode()


@pytest.mark.parametrize(
    ("exempt", "url", "is_direct"),
    [
        ("", "https://a.example", False),
        ("", "https://[::1]:8000", True),
        ("*", "https://a.example", True),
        ("b.example, A.example", "https://a.example", True),
        ("a.example", "https://www.a.example", True),
        ("a.example", "https://data.example", False),
        (".a.example", "https://www.a.example", True),
        (".a.example", "https://a.example", False),
        ("a.example:8000", "https://a.example:8000", True),
        ("a.example:8000", "https://a.example:8001", False),
        ("https://a.example", "https://a.example", True),
        ("http://a.example", "https://a.example", False),
        ("[2001:db8::1]", "https://[2001:db8::1]:8000", True),
        ("2001:db8::1", "https://[2001:db8::1]", True),
        ("[::1],,", "https://[2001:db8::1]", False),
        ("192.0.2.1", "https://192.0.2.1:8000", True),
    ],
)
def test_no_proxy_exempts_only_what_it_names(monkeypatch, exempt, url, is_direct):
    monkeypatch.setenv("ALL_PROXY", "proxy.example:3128")
    monkeypatch.setenv("NO_PROXY", exempt)
    expected = None if is_direct else "http://proxy.example:3128"
    assert endpoint.proxy_for(httpx.URL(url)) == expected
