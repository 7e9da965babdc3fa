"""Basic and digest logins (RFC 7617 and 7616), which HTTP and RTSP share."""

import base64
import hashlib
import re
import secrets

_HASHES = {"MD5": "md5", "SHA-256": "sha256", "SHA-512-256": "sha512_256"}
_FIELD = re.compile(r'([\w-]++)\s*+=\s*+(?:"((?:[^"\\]|\\.)*+)"|([^\s,]*+))')
_SCHEME = re.compile(r"(?:^|,)\s*+(basic|digest)(?:\s++|$)", re.I)
_LONGEST_CHALLENGE = 4096


class Login:
    """Answers the latest challenge again and again, which saves a request for each picture."""

    def __init__(self, username: str, password: str) -> None:
        self._username = username
        self._password = password
        self._digest: dict[str, str] | None = None
        self._basic = False
        self._uses = 0
        self.algorithms: set[str] = set()  # These are the algorithms that the camera offers for a digest.

    def accept(self, headers: list[str]) -> bool:
        """Take the WWW-Authenticate headers of a refusal. Returns whether there is an answer to them."""
        self._digest = None
        self._basic = False
        self._uses = 0
        for header in headers:
            parts = _SCHEME.split(header[:_LONGEST_CHALLENGE])
            for scheme, rest in zip(parts[1::2], parts[2::2], strict=True):
                if scheme.lower() == "basic":
                    self._basic = True
                    continue
                fields = {key.lower(): quoted or bare for key, quoted, bare in _FIELD.findall(rest)}
                algorithm = fields.get("algorithm", "MD5").upper().removesuffix("-SESS")
                self.algorithms.add(algorithm)
                if self._digest is None and algorithm in _HASHES:
                    self._digest = fields
        return bool((self._username or self._password) and (self._digest is not None or self._basic))

    def headers(self, method: str, uri: str) -> dict[str, str]:
        if self._digest is not None:
            return {"Authorization": self._answer(self._digest, method, uri)}
        if self._basic:
            pair = base64.b64encode(f"{self._username}:{self._password}".encode(errors="replace"))
            return {"Authorization": f"Basic {pair.decode()}"}
        return {}

    def _answer(self, challenge: dict[str, str], method: str, uri: str) -> str:
        algorithm = challenge.get("algorithm", "MD5").upper()

        def hashed(*parts: str) -> str:
            name = _HASHES[algorithm.removesuffix("-SESS")]
            return hashlib.new(name, ":".join(parts).encode("latin-1")).hexdigest()

        # Headers are read and written as Latin-1, which keeps their bytes. The login's own are UTF-8.
        username, password = (
            text.encode(errors="replace").decode("latin-1") for text in (self._username, self._password)
        )
        self._uses += 1
        realm = challenge.get("realm", "")
        nonce = challenge.get("nonce", "")
        count = f"{self._uses:08x}"
        ours = secrets.token_hex(8)
        key = hashed(username, re.sub(r"\\(.)", r"\1", realm), password)
        key = hashed(key, nonce, ours) if algorithm.endswith("-SESS") else key
        counted = "auth" in re.split(r"[\s,]+", challenge.get("qop", ""))
        response = hashed(key, nonce, *([count, ours, "auth"] if counted else []), hashed(method, uri))
        username = re.sub(r'["\\]', r"\\\g<0>", username)
        fields = [
            f'username="{username}", realm="{realm}", nonce="{nonce}", uri="{uri}", response="{response}"'
        ]
        fields += [f"algorithm={challenge['algorithm']}"] if "algorithm" in challenge else []
        fields += [f'opaque="{challenge["opaque"]}"'] if "opaque" in challenge else []
        fields += [f'qop=auth, nc={count}, cnonce="{ours}"'] if counted else []
        return "Digest " + re.sub(r"[\r\n]", "", ", ".join(fields))
