from urllib.parse import urlsplit

import pytest
from websockets.exceptions import InvalidStatus

from earmark.dashboard.review import Review
from earmark.dashboard.server import Dashboard
from earmark.errors import EarmarkError
from tests.dashboard.clients import client_of, get, take_id
from tests.dashboard.takes import finished_take


def routes(take):
    return [
        "/",
        "/main.js",
        f"/audio?take={take}&start=0&end=1",
        f"/series?take={take}&kinds=mel&start=0&end=1&columns=9",
        f"/export?take={take}&format=audacity",
        f"/cautions?take={take}",
    ]


def test_the_default_is_loopback_without_a_token():
    with Dashboard() as first, Dashboard() as second:
        assert urlsplit(first.url)._replace(netloc="") == ("http", "", "/", "", "")
        assert urlsplit(first.url).hostname == "127.0.0.1"
        assert first.url != second.url


def test_a_busy_port_is_one_clear_line(dashboard):
    port = urlsplit(dashboard.url).port
    with pytest.raises(EarmarkError, match=f"^port {port} is in use.*--port"):
        Dashboard(port=port)


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "rebound.example"},
        {"Host": "127.0.0.1.rebound.example"},
        {"Host": "user@127.0.0.1"},
        {"Origin": "http://other.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "audio"},
    ],
)
def test_foreign_headers_are_refused_on_every_route(dashboard, take, headers):
    for path in routes(take_id(dashboard)):
        assert get(dashboard, path).status == 200
        assert get(dashboard, path, headers).status == 403


def test_a_foreign_page_gets_no_socket(dashboard):
    with pytest.raises(InvalidStatus, match="403"), client_of(dashboard, origin="http://a.example"):
        pass


def test_a_tunnel_may_change_the_port(dashboard):
    headers = {"Host": "localhost:9000", "Origin": "http://localhost:9000"}
    assert get(dashboard, "/", headers).status == 200


@pytest.mark.parametrize(
    "path", ["/../server.py", "/%2e%2e/server.py", "/css/", "/take.json", "/css/../main.js"]
)
def test_nothing_but_the_page_is_served(dashboard, path):
    assert get(dashboard, path).status == 404


def test_the_policy_allows_no_inline_script_and_no_other_server(dashboard):
    policy = get(dashboard, "/").getheader("Content-Security-Policy")
    assert policy.startswith("default-src 'none'")
    sources = {source for rule in policy.split(";") for source in rule.split()[1:]}
    assert sources == {"'none'", "'self'", "'script'"}


def test_beyond_loopback_everything_needs_the_token(tmp_path):
    with Dashboard("0.0.0.0", 0) as dashboard:
        dashboard.show(Review(finished_take(tmp_path)))
        token = urlsplit(dashboard.url).query
        assert len(token) > 32
        for path in routes(take_id(dashboard, f"?{token}")):
            joined = path + ("&" if "?" in path else "?")
            assert get(dashboard, path).status == 403
            assert get(dashboard, joined + token[:-1]).status == 403
            assert get(dashboard, joined + "token=%C3%A9").status == 403
            assert get(dashboard, joined + token).status == 200
        with pytest.raises(InvalidStatus, match="403"), client_of(dashboard):
            pass


def test_a_browser_with_the_token_gets_the_whole_page(visit, tmp_path):
    with Dashboard("0.0.0.0", 0) as dashboard:
        dashboard.show(Review(finished_take(tmp_path)))
        printed = urlsplit(dashboard.url)
        page = visit(f"http://127.0.0.1:{printed.port}/?{printed.query}")
        page.get_by_text("Unusual rhythm", exact=False).first.wait_for()
        page.locator("#odds").get_by_text("75%").wait_for()
