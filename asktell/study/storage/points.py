"""Points as bytes, and the hashes by which the store and the wire know them."""

import struct
from collections.abc import Sequence
from hashlib import blake2b


def packed(point: Sequence[float]) -> bytes:
    return struct.pack(f"<{len(point)}d", *point)


def unpacked(data: bytes) -> tuple[float, ...]:
    return struct.unpack(f"<{len(data) // 8}d", data)


def point_key(data: bytes) -> int:
    return int.from_bytes(blake2b(data, digest_size=6).digest(), "little", signed=True)


def fingerprint_of(point: Sequence[float]) -> str:
    return blake2b(packed(point), digest_size=6).hexdigest()
