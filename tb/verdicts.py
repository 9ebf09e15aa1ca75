"""What a run of the benches showed. A crash says nothing of the design, so it is told apart."""

from enum import Enum
from typing import NamedTuple
from xml.etree import ElementTree

from .rams import CLASH

# How a bench objects to the design: by an assertion, or by giving up its wait for an answer.
OBJECTIONS = ("AssertionError", "SimTimeoutError")


class Verdict(Enum):
    PASSED = "passed"
    FAILED = "failed"
    CRASHED = "crashed"  # the simulator or the bench's own code broke, or no test ran


class Run(NamedTuple):
    verdict: Verdict
    tests: int  # that passed
    log: str


def judge(results, log):
    """`results` is cocotb's XML file, or None if the simulator did not end in good order."""
    if results is None or not results.exists():
        return Run(Verdict.CRASHED, 0, log)
    cases = list(ElementTree.parse(results).iter("testcase"))
    faults = [each for case in cases for each in case if each.tag in ("failure", "error")]
    passed = sum(case.find("skipped") is None for case in cases) - len(faults)
    if faults:  # cocotb fails the tests after the first fault without running them
        verdict = Verdict.FAILED if faults[0].get("type") in OBJECTIONS else Verdict.CRASHED
    elif CLASH in log:
        verdict = Verdict.FAILED
    else:
        verdict = Verdict.PASSED if passed else Verdict.CRASHED
    return Run(verdict, passed, log)
