import io
import struct
import zlib

import cv2
import numpy as np
import pytest
from PIL import Image

import ircur
from ircur.stream.frames.picture_files import checked_size, decode_picture

FORMATS = [
    ".png",
    ".jpg",
    ".bmp",
    ".tif",
    ".webp",
    ".ppm",
    ".ras",
    ".jp2",
    ".avif",
    ".gif",
]


@pytest.mark.parametrize("suffix", [suffix for suffix in FORMATS if cv2.haveImageWriter(suffix)])
def test_a_size_is_read_from_the_header_and_a_huge_one_is_never_decoded(suffix, tmp_path, monkeypatch):
    def encoded(height, width):
        picture = np.zeros((height, width, 3), np.uint8)
        return cv2.imencode(suffix, picture)[1].tobytes()

    assert checked_size(encoded(70, 90)) == decode_picture(encoded(70, 90), cv2.IMREAD_UNCHANGED).shape[:2]
    monkeypatch.setattr(cv2, "imdecode", lambda *_: pytest.fail("it was decoded"))
    for size in (64, 8200), (8200, 64):
        (tmp_path / "mask").write_bytes(encoded(*size))
        with pytest.raises(ValueError, match="at most 8192"):
            ircur.Subtractor(ignore=tmp_path / "mask")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("side", [10_000, 60_000])
def test_a_picture_beyond_pillows_own_limits_is_refused_with_its_size(side):
    png = cv2.imencode(".png", np.zeros((9, 9), np.uint8))[1].tobytes()
    header = b"IHDR" + struct.pack(">II", side, side) + png[24:29]
    with pytest.raises(ValueError, match=f"{side}×{side}"):
        checked_size(png[:12] + header + zlib.crc32(header).to_bytes(4) + png[33:])


def test_a_damaged_png_is_refused_in_silence(capfd):
    png = cv2.imencode(".png", np.eye(64, dtype=np.uint8))[1].tobytes()
    for damaged in png[:-20], png[:-12], png[:-2], png[:-20] + bytes([png[-20] ^ 1]) + png[-19:]:
        with pytest.raises(ValueError, match="damaged or cut short"):
            decode_picture(damaged, cv2.IMREAD_UNCHANGED)
    assert not capfd.readouterr().err


@pytest.mark.parametrize("picture", [np.ones((7, 9), np.float64), np.ones((7, 9, 3), np.float32)])
def test_a_tiff_of_floats_is_read(picture):
    tiff = cv2.imencode(".tif", picture)[1].tobytes()
    assert decode_picture(tiff, cv2.IMREAD_UNCHANGED).shape == picture.shape


def test_a_tiff_cannot_hide_its_width_behind_a_second_one():
    file = io.BytesIO()
    Image.new("L", (8200, 2)).save(file, "TIFF")
    planar_configuration = struct.pack("<HHII", 284, 3, 1, 1)
    second_width = struct.pack("<HHII", 256, 3, 1, 8)
    assert planar_configuration in file.getvalue()
    with pytest.raises(ValueError, match="at most 8192"):
        checked_size(file.getvalue().replace(planar_configuration, second_width))
