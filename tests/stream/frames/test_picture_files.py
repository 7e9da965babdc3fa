import cv2
import numpy as np
import pytest

import ircur
from ircur.stream.frames.picture_files import checked_size, decode_picture

FORMATS = [
    ".png",
    ".jpg",
    ".bmp",
    ".tif",
    ".webp",
    ".ppm",
    ".pam",
    ".pfm",
    ".ras",
    ".jp2",
    ".hdr",
    ".avif",
    ".gif",
]


@pytest.mark.parametrize("suffix", [suffix for suffix in FORMATS if cv2.haveImageWriter(suffix)])
def test_a_size_is_read_from_the_header_and_a_huge_one_is_never_decoded(suffix, tmp_path, monkeypatch):
    def encoded(height, width):
        picture = np.zeros((height, width, 3), np.float32 if suffix in (".pfm", ".hdr") else np.uint8)
        return cv2.imencode(suffix, picture)[1].tobytes()

    assert checked_size(encoded(70, 90)) == decode_picture(encoded(70, 90), cv2.IMREAD_UNCHANGED).shape[:2]
    monkeypatch.setattr(cv2, "imdecode", lambda *_: pytest.fail("it was decoded"))
    for size in (64, 8200), (8200, 64):
        (tmp_path / "mask").write_bytes(encoded(*size))
        with pytest.raises(ValueError, match="at most 8192"):
            ircur.Subtractor(ignore=tmp_path / "mask")
