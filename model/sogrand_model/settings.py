"""What a user may set in a decoder. Each setting is declared here, and nowhere else."""

from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple, TypeVar

from .errors import check_choice, check_int, check_real

T = TypeVar("T")
MAX_ITERATIONS = 255
NEWEST_REVISION = 4
SOGRAND, MAX_LOG = "sogrand", "max-log"
# The model's decoders. Any other decoder reads the settings of one of these, or none.
FLOAT, PYNDIAH, UNQUANTISED, FIXED = "float", "pyndiah", "unquantised", "fixed"
CHASE, USERS = "chase", "MODULE:NAME"


class Setting(NamedTuple):
    values: tuple[Any, ...]  # the least and the most, or the words to choose from
    readers: tuple[str, ...]
    help: str
    iterative: bool = False  # it has no effect on a single pass

    @property
    def kind(self) -> type:
        return type(self.values[0])

    def checked(self, name: str, value: Any) -> Any:
        """In its one type, so that equal settings look equal in a run's CSV."""
        if self.kind is str:
            check_choice(name, value, self.values)
        else:
            (check_int if self.kind is int else check_real)(name, value, *self.values)
        return self.kind(value)


def _setting(values: tuple[Any, ...], readers: list[str], help: str, **more: bool) -> Any:
    return field(default=None, metadata={"setting": Setting(values, tuple(readers), help, **more)})


@dataclass(frozen=True)
class Settings:
    """A user's choices. What is left as None follows from the decoder and the code's shape."""

    revision: int | None = _setting(
        (1, NEWEST_REVISION),
        [FLOAT, PYNDIAH, UNQUANTISED, FIXED],
        "the arithmetic and the defaults of an earlier release (default: the newest)",
    )
    iterations: int | None = _setting(
        (1, MAX_ITERATIONS),
        [FLOAT, PYNDIAH, UNQUANTISED, FIXED, CHASE, USERS],
        "the most iterations (default: 20); for ofec and staircase, the soft sweeps (default: 3)",
        iterative=True,
    )
    hard_iterations: int | None = _setting(
        (0, MAX_ITERATIONS),
        [FLOAT, PYNDIAH, UNQUANTISED, FIXED, CHASE, USERS],
        "for ofec and staircase, the hard sweeps that follow the soft ones (default: 2)",
        iterative=True,
    )
    alpha: float | None = _setting(
        (0.0, 1.0),
        [FLOAT, UNQUANTISED, FIXED, CHASE, USERS],
        "the extrinsic's scale (float: 0.5, or 0.75 for a parity code); fixed rounds it to a "
        "multiple of 0.0625",
        iterative=True,
    )
    list_size: int | None = _setting(
        (1, 1_000_000), [FLOAT, PYNDIAH, FIXED], "the codewords kept (float: 4)"
    )
    threshold: float | None = _setting(
        (0.0, 1.0),
        [FLOAT, PYNDIAH],
        "stop when the word sent is this unlikely to have been missed (float: 1e-5)",
    )
    query_limit: int | None = _setting(
        (1, 1_000_000_000), [FLOAT, PYNDIAH], "the most queries for a word (default: 1,000,000)"
    )
    steps: int | None = _setting(
        (1, 2**20), [UNQUANTISED, FIXED], "the prefixes tried for each word"
    )
    ranks: int | None = _setting(
        (2, 24), [UNQUANTISED, FIXED], "the least reliable bits that prefixes are made of"
    )
    flips: int | None = _setting(
        (1, 2),
        [UNQUANTISED, FIXED],
        "the last flips that a step reads off the syndrome (default: 2 from distance 5 up)",
    )
    soft_output: str | None = _setting(
        (SOGRAND, MAX_LOG),
        [FIXED],
        "the paper's sums of probabilities (default), or only the largest term of each",
    )
    offset: float | None = _setting(
        (0.0, 16.0),
        [FIXED],
        "added to the cost of the codewords not found, as an LLR; alone, it implies max-log",
    )
    boost: float | None = _setting(
        (0.0, 1.0),
        [FIXED],
        "added to alpha in the first iteration",
        iterative=True,
    )
    late_boost: float | None = _setting(
        (0.0, 7 / 16), [FIXED], "added to alpha from the fifth iteration on", iterative=True
    )
    second_look: int | None = _setting(
        (0, 2 * MAX_ITERATIONS),
        [FLOAT, UNQUANTISED, FIXED],
        "a frame that first passes every check at this half-iteration or later, and is in doubt, "
        "gets a second look; 0 is never (float: 0)",
        iterative=True,
    )
    doubt: float | None = _setting(
        (0.0, 1000.0),
        [FLOAT, UNQUANTISED, FIXED],
        "a second look judges afresh the bits whose |APP| is under this (default: about 10)",
        iterative=True,
    )
    settled: float | None = _setting(
        (0.0, 1000.0),
        [FIXED],
        "a word that already passes its checks is not decoded, and gives each bit this a priori "
        "LLR; 0 decodes every word (default: about 4 where there is a second look)",
        iterative=True,
    )
    llr_bits: int | None = _setting((3, 12), [FIXED], "the width of a channel LLR (default: 6)")
    fraction_bits: int | None = _setting(
        (-1, 8), [FIXED], "an LLR step is 2 to the minus this (default: 2)"
    )
    extrinsic_bits: int | None = _setting((3, 12), [FIXED], "the width of a stored extrinsic")
    cost_bits: int | None = _setting((3, 14), [FIXED], "the width of a codeword's cost")
    app_bits: int | None = _setting((3, 15), [FIXED], "the width of an output LLR")
    test_bits: int | None = _setting(
        (1, 16), [CHASE], "try every pattern on so many least reliable bits (default: 5)"
    )

    def __post_init__(self) -> None:
        for name, value in self.given().items():
            object.__setattr__(self, name, SETTINGS[name].checked(name.replace("_", " "), value))

    def given(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if value is not None}

    @property
    def iteration_limit(self) -> int:
        return self.iterations or 20


SETTINGS: dict[str, Setting] = {each.name: each.metadata["setting"] for each in fields(Settings)}


def read_by(decoder: str | None) -> list[str]:
    return [name for name, setting in SETTINGS.items() if decoder in setting.readers]


def given_or(value: T | None, default: T) -> T:
    return default if value is None else value
