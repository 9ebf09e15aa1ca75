"""How bad input is reported."""

import warnings
from numbers import Integral, Real


class SograndError(ValueError):
    """Input that cannot be used. The message is one line, with the cause and the value."""


class SograndWarning(UserWarning):
    """The work was done, but its result may not be what was meant."""


def warn(message: str) -> None:
    warnings.warn(message, SograndWarning, stacklevel=3)


def _shown(value: object) -> str:
    return repr(value) if isinstance(value, str) else str(value)


def check_int(name: str, value: object, low: int, high: int) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        raise SograndError(
            f"{name} must be a whole number from {low:,} to {high:,}, not {_shown(value)}"
        )


def check_real(name: str, value: object, low: float, high: float) -> None:
    if not isinstance(value, Real) or value < low or not value <= high:  # as a NaN is not
        raise SograndError(f"{name} must be a number from {low:g} to {high:g}, not {_shown(value)}")


def check_choice(name: str, value: object, choices: tuple[str, ...]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise SograndError(f"{name} must be one of {', '.join(choices)}, not {value!r}")
