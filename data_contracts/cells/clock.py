"""Takes the time of day out of a column of timestamps, working on its bytes all at once."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from data_contracts.cells.column import Floats
from data_contracts.cells.date_text import CLOCK

_ZERO, _MARK = ord("0"), ord(CLOCK)
_LONGEST_FRACTION = 9


def take_clock(texts: pa.Array) -> tuple[Floats, Floats, pa.Array]:
    """The hours, the seconds past the hour, and the texts with CLOCK over each byte of `h:mm:ss.fff`."""
    hours, past_hour = np.zeros(len(texts)), np.zeros(len(texts))
    colons = pc.find_substring(texts, ":").to_numpy()
    rows = np.flatnonzero(colons > 0)
    if not len(rows):
        return hours, past_hour, texts
    _, offset_buffer, data_buffer = texts.buffers()
    offsets = np.frombuffer(offset_buffer, np.int32)[texts.offset :][: len(texts) + 1]
    data = np.frombuffer(data_buffer, np.uint8).copy()
    before = colons[rows]
    at = (offsets[rows] + before).astype(np.intp)
    after = offsets[rows + 1] - at

    def byte(step: int) -> NDArray[np.uint8]:
        """The byte `step` places from the first colon, or 0 outside the cell."""
        return data.take(at + step, mode="clip") * (before >= -step if step < 0 else after > step)

    def digit(step: int) -> NDArray[np.uint8]:
        return byte(step) - np.uint8(_ZERO)  # anything else wraps round to 10 or more

    d = {step: digit(step) for step in (-3, -2, -1, 1, 2, 4, 5)}
    two_digit_hour = d[-2] < 10
    found = (d[-1] < 10) & (d[1] < 10) & (d[2] < 10) & ~(two_digit_hour & (d[-3] < 10))
    with_seconds = found & (byte(3) == ord(":")) & (d[4] < 10) & (d[5] < 10)
    minutes, seconds = d[1] * 10.0 + d[2], (d[4] * 10.0 + d[5]) * with_seconds
    hours[rows] = (d[-2] * two_digit_hour * 10.0 + d[-1]) * found
    past_hour[rows] = np.where((minutes < 60) & (seconds <= 60), minutes * 60 + seconds, np.nan) * found

    covered = {-2: found & two_digit_hour} | dict.fromkeys((-1, 0, 1, 2), found)
    if with_seconds.any():
        covered |= dict.fromkeys((3, 4, 5), with_seconds)
        fraction = covered[6] = with_seconds & np.isin(byte(6), list(b".,")) & (digit(7) < 10)
        for step in range(7, 7 + _LONGEST_FRACTION):
            if fraction.any():
                fraction = covered[step] = fraction & (digit(step) < 10)
    for step, where in covered.items():
        data[(at if where.all() else at[where]) + step] = _MARK
    rest = pa.Array.from_buffers(
        pa.string(), len(texts), [None, offset_buffer, pa.py_buffer(data)], offset=texts.offset
    )
    return hours, past_hour, rest
