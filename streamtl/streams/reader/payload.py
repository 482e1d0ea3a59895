"""One message, a JSON object or a bare number, as a reading."""

import json
from typing import NamedTuple

import numpy as np

from streamtl.streams.reader.options import ReadOptions


class Payload(NamedTuple):
    time: int | None
    """Microseconds since 1970, or None if the message has no time."""
    value: float
    """NaN is a missing reading."""
    utc: bool


def parse_payload(payload: bytes, options: ReadOptions) -> Payload:
    """Read one message, or raise StreamtlError."""
    item = json.loads(payload)
    if not isinstance(item, dict):
        return Payload(None, float(item), False)
    stamp = item.get(options.time or "time")
    time = None if stamp is None else int(np.datetime64(stamp, "us").astype(np.int64))
    return Payload(time, float(item[options.value[0] if options.value else "value"]), False)
