"""Reads keys as people type them, and says plainly what is wrong."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, TypeVar

from pydantic import ValidationError

from gpm import ProblemError
from missions._parameters import Keys

K = TypeVar("K", bound=Keys)


def read_keys(model: type[K], values: Mapping[str, Any]) -> K:
    """`values` as a `model`, or a `ProblemError` with a line for each bad key."""
    try:
        return model(**values)
    except ValidationError as error:
        raise ProblemError(str(error)) from None
