"""Sample formats, and their arrays: int16, int32 (24 bits are left-justified) or float32."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Samples = NDArray[Any]  # (frames, channels)

SAMPLE_BYTES = {"u8": 1, "s16": 2, "s24": 3, "s32": 4, "f32": 4, "f64": 8}
ARRAY_TYPES = {"u8": "<i2", "s16": "<i2", "s24": "<i4", "s32": "<i4", "f32": "<f4", "f64": "<f8"}
_TOP_24_BITS = np.int32(-256)


def as_float(samples: Samples) -> NDArray[np.float32]:
    """Convert to float32 with a full scale of 1. Float32 input is returned without a copy."""
    if samples.dtype.kind == "f":
        with np.errstate(over="ignore"):
            return samples.astype(np.float32, copy=False)
    scaled = samples.astype(np.float32, order="C")
    scaled *= np.float32(0.5 ** (8 * samples.itemsize - 1))
    return scaled


def unpack(raw: bytes, sample_format: str, channels: int) -> Samples:
    """Map whole frames, as a WAV file holds them, to (frames, channels)."""
    samples: Samples
    if sample_format == "s24":
        samples = _widen(raw)
    elif sample_format == "u8":
        samples = (np.frombuffer(raw, np.uint8).astype(np.int16) - 128) << 8
    else:
        samples = np.frombuffer(raw, ARRAY_TYPES[sample_format]).copy()
    return samples.reshape(-1, channels)


def _widen(raw: bytes) -> Samples:
    """Read each 24-bit sample with the byte before it as 32 bits, then clear that byte."""
    samples = np.empty(len(raw) // 3, "<i4")
    if len(samples):
        samples[0] = int.from_bytes(b"\0" + raw[:3], "little", signed=True)
        samples[1:] = np.ndarray(len(samples) - 1, "<i4", raw, offset=2, strides=3)
        samples &= _TOP_24_BITS
    return samples


def pack(samples: Samples, sample_format: str) -> bytes:
    """The inverse of `unpack`."""
    if sample_format == "u8":
        return ((samples >> 8) + 128).astype(np.uint8).tobytes()
    stored = np.ascontiguousarray(samples, ARRAY_TYPES[sample_format])
    if sample_format == "s24":
        return stored.view(np.uint8).reshape(-1, 4)[:, 1:].tobytes()
    return stored.tobytes()


def common_format(formats: Sequence[str]) -> str:
    """The narrowest sample format that holds every sample of these exactly."""
    widest = max(formats, key=list(SAMPLE_BYTES).index)
    return "f64" if widest == "f32" and "s32" in formats else widest


def widened(samples: Samples, sample_format: str) -> Samples:
    """The same values, at the same share of full scale, in the array type of a wider format."""
    wider = np.dtype(ARRAY_TYPES[sample_format])
    if samples.dtype == wider or samples.dtype.kind == "f":
        return samples.astype(wider, copy=False)
    if wider.kind == "f":
        return samples.astype(wider) / wider.type(2 ** (8 * samples.itemsize - 1))
    return samples.astype(wider) << 16
