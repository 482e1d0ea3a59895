"""What every source hands to the time grid."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamtl.common import Array


class Batch(NamedTuple):
    """Readings in order of arrival, as columns. A live source yields whatever it has, even one row."""

    keys: list[str | None]
    """The sensors that `sensor` indexes; `[None]` for a single unnamed one."""
    sensor: NDArray[np.intp]
    time: NDArray[np.int64] | None
    """Microseconds since 1970, or None if the source has no clock and each row is one step."""
    value: Array
    """NaN is a missing reading."""
    line: NDArray[np.int64]
    """Where each reading stood in its source, for messages."""
    utc: bool = False
    """Whether the times are instants in UTC rather than the readings of an unknown wall clock."""
