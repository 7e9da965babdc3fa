from fractions import Fraction

import av

from ircur.adapters.sources.network.rtsp_packets import mended


def test_slices_are_joined_and_only_the_first_key_frame_waits_for_the_next_frame():
    read = []

    def packets():
        for data, pts in (b"A", None), (b"B", 0), (b"c", 1), (b"D", 2), (b"E", 2), (b"f", 3):
            packet = av.Packet(data)
            packet.pts, packet.is_keyframe = pts, data.isupper()
            packet.time_base = Fraction(1, 90_000)
            read.append(data)
            yield packet

    given = [(bytes(packet), packet.pts, read[-1]) for packet in mended(packets())]
    assert given == [(b"AB", 0, b"c"), (b"c", 1, b"c"), (b"DE", 2, b"E"), (b"f", 3, b"f")]
