"""Frames as bytes. One that is too large for a broker travels in parts."""

import json
import zlib
from base64 import b64decode, b64encode
from typing import get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import to_json

from ...grid.model import dotted, first_mistake
from .messages import ControlFrame, Dismissal, FieldFrame, FieldMessage, Part
from .scans import Frame, spelled_out

MAX_JOINED_BYTES = 256_000_000
_AROUND_A_PART_BYTES = 400
_FIELD_TYPES = [each.model_fields["type"].default for each in get_args(get_args(FieldMessage)[0])]


class MalformedFrameError(ValueError):
    """Its text says where, and why."""

    @classmethod
    def of(cls, error: ValidationError, model: type[BaseModel]) -> "MalformedFrameError":
        location, cause = first_mistake(error, model)
        return cls(f"{dotted(location) or 'payload'}: {cause}")


def encode(frame: BaseModel) -> bytes:
    return frame.__pydantic_serializer__.to_json(frame, by_alias=True)


def encode_field(frame: Frame, dismissed: dict[str, Dismissal] | None = None) -> bytes:
    """Its messages were validated as they were made, and an acknowledgement is in a hurry."""
    content = {"protocol": 1, "run": frame.run, "seq": frame.seq, "t_s": float(frame.t_s)}
    content["messages"] = list(spelled_out(frame.messages))
    return to_json(content | {"dismissed": dismissed} if dismissed else content, by_alias=True)


def decode_control(payload: bytes) -> ControlFrame:
    try:
        return ControlFrame.model_validate_json(payload)
    except ValidationError as error:
        raise MalformedFrameError.of(error, ControlFrame) from None


def decode_field(payload: bytes) -> FieldFrame:
    """Messages of a type that a later release has added are left out."""
    try:
        return FieldFrame.model_validate_json(payload)
    except ValidationError as error:
        if any(each["type"] != "union_tag_invalid" for each in error.errors()):
            raise MalformedFrameError.of(error, FieldFrame) from None
    content = json.loads(payload)
    known = [each for each in content["messages"] if each["type"] in _FIELD_TYPES]
    return decode_field(json.dumps(content | {"messages": known}).encode())


def in_parts(frame: Frame, payload: bytes, most_bytes: int) -> list[bytes]:
    """The frames that stand for `frame`, whose bytes are `payload`."""
    text = b64encode(zlib.compress(payload, 1)).decode()
    size = max(most_bytes - _AROUND_A_PART_BYTES, 1)
    pieces = [text[at : at + size] for at in range(0, len(text), size)]
    parts = (Part(number=row, of=len(pieces), data=each) for row, each in enumerate(pieces, 1))
    return [encode_field(frame._replace(messages=(part,))) for part in parts]


class Joiner:
    """Puts parts together. If one is lost, so is its frame."""

    def __init__(self) -> None:
        self._awaited: tuple[str, int, int] | None = None
        self._text = bytearray()

    def whole(self, frame: FieldFrame) -> FieldFrame | None:
        """The frame itself, unless it is a part; then the one that it completes, if any."""
        if not (frame.messages and isinstance(part := frame.messages[0], Part)):
            return frame
        if part.number == 1:
            self._text = bytearray()
        elif self._awaited != (frame.run, frame.seq, part.number):
            return None
        self._text += part.data.encode()
        fits = len(self._text) < MAX_JOINED_BYTES
        self._awaited = (frame.run, frame.seq, part.number + 1) if fits else None
        return decode_field(self._unpacked()) if part.number == part.of else None

    def _unpacked(self) -> bytes:
        text, self._text = self._text, bytearray()
        try:
            return zlib.decompressobj().decompress(b64decode(text), MAX_JOINED_BYTES)
        except (ValueError, zlib.error):
            raise MalformedFrameError("its parts are not zlib in Base64.") from None
