"""Publishers other than a browser, on a link that loses packets."""

import asyncio
import re
from fractions import Fraction

import av
import pytest
from aiortc import MediaStreamTrack, RTCConfiguration, RTCIceServer, RTCPeerConnection, RTCSessionDescription
from aiortc.rtcicetransport import connection_kwargs

from ircur.adapters.web.options import WebOptions
from ircur.adapters.web.webrtc import aiortc_repairs
from support.daemon import Daemon
from support.videos import picture, write_traffic


class Pictures(MediaStreamTrack):
    kind = "video"

    def __init__(self, packets=None):
        super().__init__()
        self._count, self._packets = 0, packets

    async def recv(self):
        await asyncio.sleep(0.05)
        self._count += 1
        given = next(self._packets) if self._packets else av.VideoFrame.from_ndarray(picture(0), "bgr24")
        given.pts, given.time_base = 4500 * self._count, Fraction(1, 90_000)
        return given


async def publish(daemon, track, edit, story):
    aiortc_repairs.repair(loopback=True)
    connection = RTCPeerConnection(RTCConfiguration(iceServers=[]))
    sender = connection.addTrack(track)
    await connection.setLocalDescription(await connection.createOffer())
    offer = edit(connection.localDescription.sdp)
    reply = await asyncio.to_thread(
        daemon.request, "/api/cameras/phone/whip", "POST", offer, Content_Type="application/sdp"
    )
    assert reply.status == 201, reply.body
    await connection.setRemoteDescription(RTCSessionDescription(reply.body.decode(), "answer"))
    try:
        await asyncio.to_thread(story, sender)
    finally:
        await connection.close()
        daemon.request(reply.headers["Location"], "DELETE")


def only(pattern):
    """Keeps the first codec whose line matches."""

    def edit(offer):
        kept = re.search(rf"a=\w+:(\d+) .*{pattern}", offer)[1]
        offer = re.sub(rf"a=(rtpmap|fmtp|rtcp-fb):(?!{kept} ).*\n", "", offer)
        return re.sub(r"(m=video \S+ \S+) [\d ]+", rf"\1 {kept}", offer)

    return edit


@pytest.fixture(scope="module")
def daemon(tmp_path_factory):
    with Daemon(tmp_path_factory.mktemp("whip"), {"phone": "whip:"}) as daemon:
        yield daemon


@pytest.mark.parametrize("profile", ["4d001f", "64001f"])
def test_h264_main_and_high_give_masks(daemon, profile, tmp_path):
    with av.open(str(write_traffic(tmp_path / "a.h264", 60, preset="veryfast"))) as video:
        assert video.streams.video[0].codec_context.profile == "High"
        asyncio.run(
            publish(
                daemon, Pictures(video.demux()), only(profile), lambda _: daemon.next_masks("phone", 15, 60)
            )
        )


@pytest.mark.parametrize("codec", ["VP8", "42e01f"])
def test_frames_after_lost_packets_are_marked_until_a_key_frame(daemon, codec):
    def story(sender):
        assert not any(mask.header.get("damaged") for mask in daemon.next_masks("phone", 10, 60)[5:])
        before, send, lost = len(daemon.masks("phone")), sender.transport._send_rtp, []

        async def lossy(data):
            if not lost and data[1] & 0x7F > 95:
                lost.append(data[2:4])
            if data[2:4] not in lost:  # nor does it come when it is asked for again
                await send(data)

        sender.transport._send_rtp = lossy
        daemon.until(lambda: any(mask.header.get("damaged") for mask in daemon.masks("phone")[before:]))
        assert not daemon.next_masks("phone", 60)[-1].header.get("damaged")

    asyncio.run(publish(daemon, Pictures(), only(codec), story))


def test_loopback_is_the_last_candidate_of_a_public_daemon(monkeypatch):
    monkeypatch.setattr(aiortc_repairs, "_host_addresses", lambda *_: ["192.0.2.7"])
    aiortc_repairs.repair(loopback=False)
    addresses = aiortc_repairs.aioice.ice.get_host_addresses(True, True)
    aiortc_repairs.repair(loopback=True)
    assert addresses == ["192.0.2.7", "127.0.0.1"]


def test_a_stun_url_may_name_its_only_transport():
    (server,) = WebOptions(ice_servers=["stun:stun.example:3478?transport=udp"]).ice_servers
    assert connection_kwargs([RTCIceServer(**server.for_peer())]) == {"stun_server": ("stun.example", 3478)}
