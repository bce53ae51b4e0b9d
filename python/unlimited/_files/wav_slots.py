# SPDX-License-Identifier: GPL-3.0-or-later
"""24-bit WAV samples in 4-byte slots, under a header that does not say where in the slot.

The format puts them in the high three bytes, and arecord in the low three.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np

from .model import Block, FileError, warn
from .scaling import decode

_MOST_HELD = 64  # blocks that fit either layout, before one is taken


def _fits(slots: np.ndarray) -> tuple[bool, bool]:
    """Whether the samples can lie in the low bytes, and whether in the high ones."""
    spare = slots >> 24
    extended = spare == (slots << 8) >> 31
    return bool(np.all(extended) or not spare.any()), not np.any(slots & 0xFF)


def lie_low(block: Block) -> bool:
    return _fits(block.samples.astype(np.int32)) == (True, False)


def decoded(blocks: Iterable[Block], unscaled: bool) -> Iterator[Block]:
    """Decode blocks of whole slots, read as unscaled 32-bit integers."""
    held: list[np.ndarray] = []
    low = high = True

    def release() -> Iterator[Block]:
        nonlocal high
        if low and high and any(map(np.any, held)):
            high = False
            warn("the 24-bit samples fit either end of their 4-byte slots: taking the low end")
        for slots in held:
            yield Block(decode((slots << 8 if low else slots) >> 8, unscaled, 24))
        held.clear()

    for block in blocks:
        held.append(block.samples.astype(np.int32))
        fits_low, fits_high = _fits(held[-1])
        low, high = low and fits_low, high and fits_high
        if not (low or high):
            raise FileError(
                "has a WAV header for 24-bit samples in 4-byte slots, but no byte of the slots is "
                "spare: convert it with the program that wrote it"
            )
        if low != high or len(held) == _MOST_HELD:
            yield from release()
    yield from release()
