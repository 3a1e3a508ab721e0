"""Type aliases shared by the searches."""

from collections.abc import Callable
from typing import Any, TypeAlias

from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Progress: TypeAlias = Callable[[str], None] | None
