"""CURVE keys, in ZeroMQ's own certificate files."""

import os
import re
from dataclasses import dataclass, field
from pathlib import Path

import zmq

from ircur.adapters.errors import UserError
from ircur.adapters.text_files import read_text
from ircur.core.atomic_files import PRIVATE_FILE, replacing


def _read_key(path: Path, kind: str) -> bytes:
    found = re.search(
        rf"""^\s*{kind}-key\s*=\s*["']([\w.\-:+=^!/*?&<>()\[\]{{}}@%$#]{{40}})["']""",
        read_text(path, "the secret key's file" if kind == "secret" else None),
        re.M | re.I | re.A,
    )
    if not found:
        wanted = "NAME.key_secret" if kind == "secret" else "NAME.key"
        raise UserError(f"{path} holds no {kind} key; give the {wanted} that `ircur keys NAME` writes")
    return found[1].encode()


@dataclass(frozen=True)
class Curve:
    """Our own secret key, and the public keys of the clients that may connect."""

    secret: bytes = field(repr=False)
    clients: frozenset[bytes] = frozenset()

    @classmethod
    def read(cls, key_file: Path, clients: list[Path]) -> "Curve":
        """A client is a key file, or a folder of them."""
        files = [
            file for path in clients for file in (sorted(path.glob("*.key")) if path.is_dir() else [path])
        ]
        return cls(_read_key(key_file, "secret"), frozenset(_read_key(file, "public") for file in files))


@dataclass(frozen=True)
class Keys:
    """What a client needs."""

    server: bytes
    secret: bytes = field(repr=False)

    @classmethod
    def of_client(cls, server_key: Path, own: Curve | None) -> "Keys":
        return cls(_read_key(server_key, "public"), own.secret if own else zmq.curve_keypair()[1])


def write_keys(stem: Path) -> tuple[Path, Path]:
    """A public and a secret file. The secret one is private from its first byte."""
    paths = stem.with_name(f"{stem.name}.key"), stem.with_name(f"{stem.name}.key_secret")
    if taken := [path for path in paths if os.path.lexists(path)]:
        raise UserError(f"{taken[0]} exists, and a key is never overwritten; choose another name")
    public, secret = (key.decode() for key in zmq.curve_keypair())
    shared = f'metadata\ncurve\n    public-key = "{public}"\n'
    try:
        # Both are written before either gets its name, so that a full disk leaves no half of a pair.
        with replacing(paths[0]) as public_file, replacing(paths[1], PRIVATE_FILE) as secret_file:
            public_file.write_text(shared)
            secret_file.write_text(f'{shared}    secret-key = "{secret}"\n')
    except OSError as error:
        raise UserError(f"cannot write {paths[0]} and {paths[1].name}: {error.strerror}") from None
    return paths
