"""Access control: the Host and Origin checks, and the token that is needed beyond loopback."""

import ipaddress
import re
import secrets
import socket
from urllib.parse import parse_qs, urlsplit

from websockets.http11 import Request

_AUTHORITY = re.compile(r"(?:\[(?P<ipv6>[0-9a-f:.]+)\]|(?P<name>[\w.-]+))(?::\d{1,5})?")
_LOOPBACK_NAMES = frozenset({"localhost", "127.0.0.1", "::1"})
_TOKEN_BYTES = 24


class AccessPolicy:
    """Decides which requests to serve. `host` is as the user gave it, and `address` as bound."""

    def __init__(self, host: str, address: str, port: int) -> None:
        listening = ipaddress.ip_address(address)
        self._token = None if listening.is_loopback else secrets.token_urlsafe(_TOKEN_BYTES)
        # Browsers share cookies between the ports of a host.
        self._cookie_name = f"earmark-{port}"
        self._names = {*_LOOPBACK_NAMES, host.lower()}
        machine = socket.gethostname().lower()
        if self._token:
            self._names |= {machine, f"{machine}.local"}
        name = machine if listening.is_unspecified else f"[{host}]" if ":" in host else host
        self.url = f"http://{name}:{port}/" + (f"?token={self._token}" if self._token else "")

    @property
    def cookie(self) -> str | None:
        """A Set-Cookie value, with which the page's own requests carry the token."""
        return self._token and f"{self._cookie_name}={self._token}; HttpOnly; SameSite=Strict"

    def refusal(self, request: Request, reached_at: str) -> str | None:
        """Why a request that arrived at the address `reached_at` is refused, if it is."""
        hosts = [host.lower() for host in request.headers.get_all("Host")]
        if len(hosts) != 1 or _name_in(hosts[0]) not in {*self._names, reached_at}:
            return "Earmark does not answer to that host name. Use the address that it printed."
        if _comes_from_another_site(request, hosts[0]):
            return "Other sites may not use the dashboard."
        if self._token and not self._carries(request, self._token):
            return "The token is missing or old. Use the whole address that Earmark printed."
        return None

    def _carries(self, request: Request, token: str) -> bool:
        offered = parse_qs(urlsplit(request.path).query).get("token", [])
        for header in request.headers.get_all("Cookie"):
            cookies = (cookie.strip().partition("=") for cookie in header.split(";"))
            offered += [value for name, _, value in cookies if name == self._cookie_name]
        return any(guess.isascii() and secrets.compare_digest(guess, token) for guess in offered)


def _name_in(authority: str) -> str | None:
    """The host name in a Host header. The port is ignored, since an SSH tunnel may change it."""
    match = _AUTHORITY.fullmatch(authority)
    return match and (match["ipv6"] or match["name"])


def _comes_from_another_site(request: Request, host: str) -> bool:
    headers = request.headers
    if any(origin.lower() != f"http://{host}" for origin in headers.get_all("Origin")):
        return True
    # A browser sends no Origin for an <audio> or a link. Only a link to the page is harmless.
    is_link = headers.get_all("Sec-Fetch-Dest") == ["document"]
    if is_link and urlsplit(request.path).path == "/":
        return False
    return any(site not in ("same-origin", "none") for site in headers.get_all("Sec-Fetch-Site"))
