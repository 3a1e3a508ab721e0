"""Reads the arguments of the batched functions."""

from __future__ import annotations

import math
from numbers import Real
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gpm import ProblemError

Array: TypeAlias = NDArray[Any]


def finite(name: str, value: ArrayLike, width: int | None = None) -> Array:
    """`value` as finite floats, with `width` of them along its last axis."""
    try:
        array = np.asarray(value, dtype=float)
    except (TypeError, ValueError):
        raise ProblemError(f"{name} is {value!r:.80}; expected numbers.") from None
    if width is not None and array.shape[-1:] != (width,):
        raise ProblemError(
            f"{name} has shape {array.shape}; expected {width} numbers, or rows of {width}."
        )
    if not np.isfinite(array).all():
        raise ProblemError(f"{name} holds NaN or infinity; expected finite numbers.")
    return array


def positive(name: str, value: Any) -> float:
    """`value` as a finite float above zero."""
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < math.inf:
        raise ProblemError(f"{name} is {value!r:.80}; expected a finite number above zero.")
    return float(value)


def batch_shape(**shapes: tuple[int, ...]) -> tuple[int, ...]:
    """The shape to which the arguments' leading axes broadcast."""
    try:
        return np.broadcast_shapes(*shapes.values())
    except ValueError:
        given = ", ".join(f"{name} {shape}" for name, shape in shapes.items())
        raise ProblemError(
            f"The numbers of rows differ ({given}); expected the same number, or one for all."
        ) from None


def rows(array: Array, shape: tuple[int, ...], *width: int) -> Array:
    """`array` broadcast to `shape`, as one block of rows for a compiled loop to read."""
    if array.shape == (*shape, *width) and array.flags.carray:
        return array.reshape(-1, *width)
    block = np.empty((*shape, *width))
    block[...] = array
    return block.reshape(-1, *width)


def refuse(bad: ArrayLike, message: str) -> None:
    """Raise `message` if any row is `bad`, naming the first such row of a batch."""
    if np.any(bad):
        index = ", ".join(map(str, np.argwhere(bad)[0])) if np.ndim(bad) else ""
        raise ProblemError(f"Row {index}: {message}" if index else message)
