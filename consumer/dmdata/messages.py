"""What comes over the socket, and the telegram inside it."""

import base64
import gzip
import io
import zipfile
from datetime import datetime

import msgspec
from msgspec import Struct

from handlers.elements import TelegramError
from handlers.telegram import MAX_BYTES

MAX_MESSAGE_BYTES = MAX_BYTES * 4 // 3 + 100_000


class Start(Struct, tag="start"):
    classifications: list[str]
    time: datetime | None = None


class Ping(Struct, tag="ping", rename="camel", omit_defaults=True):
    ping_id: object = None


class Pong(Struct, tag="pong", rename="camel", omit_defaults=True):
    ping_id: object = None


class Error(Struct, tag="error"):
    code: int = 0
    close: bool = True


class ContractEnded(Struct, tag="change.classification"):
    ends: list[str]


class _Head(Struct):
    type: str


class Data(Struct, tag="data"):
    head: _Head
    body: str
    format: str | None = None
    compression: str | None = None
    encoding: str | None = None

    def unpacked(self, limit: int) -> bytes | None:
        """None if it is larger than the limit. Raises TelegramError."""
        try:
            packed = base64.b64decode(self.body) if self.encoding == "base64" else self.body.encode()
            if self.compression == "gzip":
                data = gzip.GzipFile(fileobj=io.BytesIO(packed)).read(limit + 1)
            else:
                data = _unzipped(packed, limit) if self.compression == "zip" else packed
        except Exception as error:  # Between them, the two libraries raise a dozen kinds.
            raise TelegramError(f"it cannot be unpacked ({type(error).__name__})") from None
        return data if len(data) <= limit else None


Message = Start | Ping | Pong | Error | ContractEnded | Data
_decoder: msgspec.json.Decoder[Message] = msgspec.json.Decoder(Message, strict=False)


def decode(frame: str | bytes) -> Message | None:
    """None for a type or a form that keiho does not know."""
    try:
        return _decoder.decode(frame)
    except (ValueError, RecursionError):
        return None


def _unzipped(packed: bytes, limit: int) -> bytes:
    with zipfile.ZipFile(io.BytesIO(packed)) as archive:
        member = archive.infolist()[0]
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise NotImplementedError  # The other methods unpack without a bound.
        return archive.open(member).read(limit + 1)
