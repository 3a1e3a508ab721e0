"""Type aliases shared by the package."""

from collections.abc import Callable
from typing import Any, TypeAlias

from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Expression: TypeAlias = Any  # a casadi.SX, or a number
Progress: TypeAlias = Callable[[str], None] | None
