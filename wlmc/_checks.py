"""Checks on arguments. Each error names the argument and says what would work."""

import math
import numbers
from typing import TypeVar, cast

T = TypeVar("T")


def integer(name: str, value: object, least: int, most: int) -> int:
    is_whole = isinstance(value, numbers.Integral) or (isinstance(value, float) and value.is_integer())
    if is_whole and not isinstance(value, bool) and least <= (number := int(cast(int, value))) <= most:
        return number
    raise ValueError(f"{name} must be a whole number from {least} to {most}, not {value!r}")


def real(name: str, value: object, least: float = -math.inf, most: float = math.inf) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not abs(cast(float, value)) < 1e300:
        raise ValueError(f"{name} must be a finite number, not {value!r}")
    if not least <= float(value) <= most:
        raise ValueError(f"{name} must lie between {least:g} and {most:g}, not {value!r}")
    return float(value) + 0.0  # −0.0 would make another digest


def positive(name: str, value: object, most: float = math.inf) -> float:
    number = real(name, value)
    if not 0 < number <= most:
        bound = f" and at most {most:g}" if math.isfinite(most) else ""
        raise ValueError(f"{name} must be greater than 0{bound}, not {value!r}")
    return number


def instance(name: str, value: object, kind: type[T]) -> T:
    if not isinstance(value, kind):
        raise ValueError(f"{name} must be a wlmc.{kind.__name__}, not {value!r}")
    return value
