"""The HTTP API and who may use it."""

import asyncio
import ssl

import cv2
import numpy as np
import pytest

from ircur.adapters.web import token
from ircur.adapters.web.logins import Logins
from ircur.adapters.web.options import WebOptions
from ircur.adapters.web.replies import Refusal
from support.daemon import Daemon

TOKEN = "correct horse"
FRIEND = "https://friend.example"
OFFER = "\r\n".join(
    [
        *("v=0", "o=- 1 1 IN IP4 127.0.0.1", "s=-", "t=0 0", "a=group:BUNDLE 0"),
        *("m=video 9 UDP/TLS/RTP/SAVPF 96", "c=IN IP4 0.0.0.0", "a=mid:0", "a=sendrecv", "a=rtcp-mux"),
        *("a=rtpmap:96 VP8/90000", "a=ice-ufrag:abcd", f"a=ice-pwd:{'x' * 22}", "a=setup:actpass"),
        f"a=fingerprint:sha-256 {':'.join(['AB'] * 32)}",
        "",
    ]
)
JSON = {"Content_Type": "application/json"}
SDP = {"Content_Type": "application/sdp"}


@pytest.fixture(scope="module")
def cameras(clip):
    return {"door": {"source": clip, "loop": True}, "phone": "whip:"}


@pytest.fixture(scope="module")
def home(tmp_path_factory, cameras):
    with Daemon(
        tmp_path_factory.mktemp("home"), cameras, f'allowed_origins = ["{FRIEND}"]\nmax_viewers = 2'
    ) as daemon:
        daemon.ready("door")
        yield daemon


def test_the_list_and_the_pictures(home):
    door, phone = home.request("/api/cameras").json
    assert (door["name"], door["up"], door["width"], phone["up"]) == ("door", True, 160, False)
    for view in ("overlay", "mask", "background", "picture"):
        reply = home.request(f"/api/cameras/door/snapshot.jpg?view={view}")
        picture = cv2.imdecode(np.frombuffer(reply.body, np.uint8), cv2.IMREAD_COLOR)
        assert (picture.shape, picture[:60].mean() < 1) == ((120, 160, 3), view == "mask")
    assert "default-src 'none'" in home.request("/").headers["Content-Security-Policy"]


def test_tuning_keeps_the_model_and_gives_toml(home):
    tuned = home.request("/api/cameras/door/settings", "PATCH", {"min_area": 0.5}).json
    assert tuned["toml"] == "[cameras.door]\nmin_area = 0.5\n"
    assert {(mask.state, mask.foreground_fraction) for mask in home.next_masks("door", 45)[3:]} == {
        ("ready", 0)
    }
    assert home.request("/api/cameras/door/settings", "PATCH", {"min_area": 0.0001}).json["toml"] == ""


@pytest.mark.parametrize(
    ("method", "path", "body", "headers", "status", "reason"),
    [
        ("GET", "attic", None, {}, 404, "no such camera"),
        ("GET", "door/snapshot.jpg?view=x", None, {}, 400, "overlay"),
        ("GET", "phone/snapshot.jpg", None, {}, 503, "no picture"),
        ("PUT", "door/settings", None, {}, 405, "PATCH"),
        ("PATCH", "door/settings", {"sensitivity": 7}, {}, 400, "sensitivity"),
        ("PATCH", "door/settings", {"rank": 1}, {}, 400, "while running"),
        ("PATCH", "door/settings", {"ignore": "mask.png"}, {}, 400, "polygons"),
        ("PATCH", "door/settings", "[", {"Content_Type": "application/json"}, 400, "JSON"),
        ("PATCH", "door/settings", {"x": "y" * 300_000}, {}, 413, "at most"),
        ("PATCH", "door/settings", f'{{"min_area": {"9" * 5000}}}', JSON, 400, "digits"),
        ("PATCH", "door/settings", {"ignore": [[[10**99, 0]] * 3]}, {}, 400, "fractions"),
        ("POST", "phone/whip", OFFER.replace("VP8", "H264"), SDP, 400, "packetization-mode=1"),
        ("POST", "door/whep", OFFER, {}, 415, "application/sdp"),
        ("POST", "door/whep", "hello", SDP, 400, "v=0"),
        ("POST", "door/whep", OFFER.replace("VP8", "AV1"), SDP, 400, "VP8"),
        ("POST", "door/whep", OFFER.replace("a=ice-ufrag", "a=x"), SDP, 400, "ICE"),
        ("POST", "phone/whip", OFFER.replace("sendrecv", "recvonly"), SDP, 400, "sendonly"),
        ("POST", "door/whip", OFFER, SDP, 404, "whip:"),
        ("GET", "door", None, {"Host": "rebound.example"}, 403, "Host"),
        ("POST", "door/relearn", None, {"Origin": "https://other.example"}, 403, "Origin"),
    ],
    ids=lambda value: str(value)[:16],
)
def test_an_error_is_json_with_a_fitting_status(home, method, path, body, headers, status, reason):
    reply = home.request(f"/api/cameras/{path}", method, body, **headers)
    assert (reply.status, reason in reply.json["error"]) == (status, True), reply.json


@pytest.mark.parametrize(("path", "direction"), [("door/whep", b"a=sendonly"), ("phone/whip", b"a=recvonly")])
def test_a_session_follows_the_specifications(home, path, direction):
    asked = home.request(f"/api/cameras/{path}", "OPTIONS", Origin=FRIEND)
    assert (asked.headers["Access-Control-Allow-Origin"], asked.headers["Accept-Post"]) == (
        FRIEND,
        "application/sdp",
    )
    reply = home.request(f"/api/cameras/{path}", "POST", OFFER, Origin=FRIEND, **SDP)
    assert (reply.status, reply.headers["Content-Type"], direction in reply.body) == (
        201,
        "application/sdp",
        True,
    )
    assert "Location" in reply.headers["Access-Control-Expose-Headers"]
    assert {line.split()[4] for line in reply.body.splitlines() if b"a=candidate" in line} == {b"127.0.0.1"}
    statuses = [
        home.request(reply.headers["Location"], method).status for method in ("PATCH", "DELETE", "DELETE")
    ]
    assert statuses == [405, 200, 404]


def test_viewers_are_limited_and_abandoned_ones_are_closed(home):
    replies = [home.request("/api/cameras/door/whep", "POST", OFFER, **SDP) for _ in range(3)]
    assert [reply.status for reply in replies] == [201, 201, 503]
    home.until(
        lambda: all(home.request(reply.headers["Location"]).status == 404 for reply in replies[:2]), 30
    )
    assert "Traceback" not in home.log()


@pytest.mark.parametrize("protected", [False, True])
def test_a_token_guards_everything_but_health_and_metrics(tmp_path, cameras, pem, protected):
    (tmp_path / "token").write_text(TOKEN + "\r\n", "utf-8-sig")
    top = f'token_file = "token"\nprotect_metrics = {str(protected).lower()}\n'
    top += f'tls_certificate = "{pem}"\ntls_key = "{pem}"'
    with Daemon(tmp_path, cameras, top) as daemon:
        daemon.context = ssl.create_default_context(cafile=pem)
        routes = [
            ("GET", path) for path in ("", "/door", "/door/snapshot.jpg", f"?token={TOKEN.replace(' ', '+')}")
        ]
        routes += [
            ("PATCH", "/door/settings"),
            *(("POST", path) for path in ("/door/relearn", "/door/whep", "/phone/whip")),
        ]
        assert {daemon.request(f"/api/cameras{path}", method).status for method, path in routes} == {401}
        assert [daemon.request(path).status for path in ("/healthz", "/metrics")] == [
            200,
            401 if protected else 200,
        ]
        assert daemon.request("/api/cameras", Authorization="Bearer wrong").status == 401
        assert daemon.request("/api/cameras", Authorization=f"Bearer {TOKEN}").status == 200
        cookie = daemon.request("/api/login", "POST", {"token": TOKEN}).headers["Set-Cookie"]
        assert all(word in cookie for word in ("HttpOnly", "Secure", "SameSite=Strict"))
        assert daemon.request("/api/cameras", Cookie=cookie.split(";")[0]).status == 200
        assert daemon.request("/api/cameras", Cookie=cookie.split(";")[0] + "0").status == 401
        assert "horse" not in daemon.log() + cookie


def test_guessing_is_slowed_down():
    async def guess(gate):
        try:
            await gate.check("guess", "127.0.0.1")
        except Refusal as refusal:
            return refusal.status

    async def flood():
        gate = token.Gate(TOKEN)
        guesses = [asyncio.create_task(guess(gate)) for _ in range(100)]
        await asyncio.sleep(0.1)
        return [each.result() for each in guesses if each.done()]

    answers = asyncio.run(flood())
    assert answers.count(401) == token.FREE_GUESSES
    assert answers.count(429) >= 80


@pytest.mark.parametrize("reach", [{"http": "0.0.0.0:8460"}, {"public_url": "https://home.example/cameras"}])
def test_beyond_loopback_there_is_always_a_token(tmp_path, caplog, reach):
    caplog.set_level("INFO")
    made = token.token_for(WebOptions(**reach), tmp_path)
    assert made == token.token_for(WebOptions(**reach), tmp_path) == (tmp_path / "token").read_text().strip()
    assert (tmp_path / "token").stat().st_mode & 0o777 == 0o600
    assert (str(tmp_path / "token") in caplog.text, made in caplog.text) == (True, False)
    assert token.token_for(WebOptions(), tmp_path) is None


def test_a_new_token_ends_every_login(tmp_path):
    folder = tmp_path / "state/logins/page"
    cookie = asyncio.run(Logins(TOKEN, folder).begin())
    assert [Logins(token, folder).knows(cookie) for token in (TOKEN, "another one")] == [True, False]
