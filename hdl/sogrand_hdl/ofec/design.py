"""An oFEC design is one core: its arithmetic, its lanes and its stages."""

from dataclasses import dataclass, fields
from functools import cached_property

from sogrand_model.config import FixedConfig
from sogrand_model.errors import SograndError
from sogrand_model.schedule import Stage

from ..capacity import Capacity
from ..codes import BuiltInCodes
from ..design import Design
from ..hardware import Hardware
from ..lane_map import LaneMap
from ..sizes import (
    MAX_PREFIXES,
    MAX_TABLED_BITS,
    PACED_WORD_CLOCKS,
    check_table,
    chosen_size,
    power_of_two_up_to,
)
from .array import Array, Blocks
from .hard_stage import solves

LENGTHS = (16, 32, 64, 128, 256)
MAX_TEAM = 8
MAX_TEAMS = 2
MAX_STAGES = 16  # of each kind
# The options of the other core that mean nothing here.
FOREIGN = ("beat", "slots", "programmable", "packed", "keep_up", "engines")


class SweepCodes(BuiltInCodes):
    """The scalers have logic for the sweeps' values of α, and for no other.

    Every stage's has it for all of them. Its latency depends on them, and the stages keep step.
    """

    def __init__(self, config: FixedConfig) -> None:
        (part,) = config.components
        super().__init__(config.components, config.widths, Capacity.of(part), ())
        self.by_sweep = [part.alphas[Stage.of(2 * sweep)] for sweep in range(config.iterations)]

    @property
    def alphas(self) -> set[int]:
        return set(self.by_sweep)


@dataclass(frozen=True)
class OfecDesign:
    config: FixedConfig
    lanes: int  # in each stage
    team: int
    prefixes: int
    name: str

    @classmethod
    def of(cls, config: FixedConfig, hardware: Hardware | None = None) -> "OfecDesign":
        hardware = hardware or Hardware()
        _check_code(config)
        for name in FOREIGN:
            if getattr(hardware, name):
                raise SograndError(
                    f"the oFEC core has no --{name.replace('_', '-')}: its sizes are --lanes, "
                    "--team and --prefixes"
                )
        (part,) = config.components
        capacity = Capacity.of(part)
        check_table(config.components, capacity)
        n, steps = part.code.n, part.search.steps
        most = min(MAX_PREFIXES, power_of_two_up_to(steps))
        prefixes = chosen_size(f"prefixes, for {steps} steps,", hardware.prefixes, 1, 1, most)
        # A word takes no less time than the merges of its sorter, or than the pipeline is long.
        largest = min(MAX_TEAM, n // PACED_WORD_CLOCKS, hardware.lanes or MAX_TEAM)
        usual = power_of_two_up_to(max(n * prefixes // steps, (hardware.lanes or 0) // MAX_TEAMS))
        team = chosen_size(f"team, for n = {n},", hardware.team, usual, 1, largest)
        most = team * min(team, MAX_TEAMS)
        usual = team if hardware.profile == "compact" else most
        lanes = chosen_size(f"lanes, in teams of {team},", hardware.lanes, usual, team, most)
        return cls(config, lanes, team, prefixes, hardware.name)

    @property
    def identity(self) -> str:
        """Equal for designs that are the same hardware, whatever their codes are called."""
        sizes = {field.name: getattr(self, field.name) for field in fields(self)}
        return repr(sizes | {"config": (self.config.structure.identity, self.config.settings)})

    @property
    def beat(self) -> int:
        """The LLRs in a beat."""
        return self.team

    @cached_property
    def array(self) -> Array:
        config = self.config
        code = config.structure.code
        stages = config.iterations + config.hard_iterations + 1
        return Array(Blocks(code.n, code.k), LaneMap(self.lanes, self.team, code.n), stages)

    @cached_property
    def codes(self) -> SweepCodes:
        return SweepCodes(self.config)


def design_of(config: FixedConfig, hardware: Hardware) -> Design | OfecDesign:
    """Returns the design of whichever core decodes this code."""
    return (OfecDesign if config.structure.endless else Design).of(config, hardware)


def _check_code(config: FixedConfig) -> None:
    structure = config.structure
    code = structure.code
    if structure.kind != "ofec":
        raise SograndError(f"there is no core for {structure.name}: fixed has its arithmetic")
    if structure.line:
        raise SograndError(
            f"--line {structure.line} is for software: a core decodes one encoder's stream"
        )
    if code.n not in LENGTHS:
        raise SograndError(
            f"the oFEC core takes a component of length {', '.join(map(str, LENGTHS))}, but "
            f"{code.name} has n = {code.n}"
        )
    if code.info_positions[-1] != code.k - 1:
        raise SograndError(
            f"the oFEC core needs the checks to be a word's last bits, and those of {code.name} "
            "are not"
        )
    if config.hard_iterations and not solves(code) and code.r > MAX_TABLED_BITS:
        raise SograndError(
            f"a hard stage for {code.name} needs a table with 2^{code.r} entries, and the limit is "
            f"2^{MAX_TABLED_BITS}. An extended BCH code in its usual order needs none"
        )
    if (stages := max(config.iterations, config.hard_iterations)) > MAX_STAGES:
        raise SograndError(
            f"each sweep is a stage of the oFEC core, which takes up to {MAX_STAGES} of each kind, "
            f"not {stages}"
        )
