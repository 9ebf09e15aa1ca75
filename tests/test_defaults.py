"""The defaults are resolved first, and the user's settings are laid over them."""

import numpy as np
import pytest

import sogrand
from sogrand_model.revisions import REVISIONS
from sogrand_model.settings import NEWEST_REVISION
from tests.release.cases import SECOND, settings_of

pytestmark = pytest.mark.filterwarnings("ignore:.*4 x 4 grids")
CODES = [*SECOND.codes, {"code": "ebch-8-4"}, {"code": "bch-15-5"}, {"code": "rlc-9-2-1"}]


@pytest.mark.parametrize("code", CODES, ids=lambda code: "-".join(map(str, code.values())))
def test_giving_what_info_printed_changes_nothing(code):
    rng = np.random.default_rng(0)
    for first in ({}, {"soft_output": "max-log"}, {"llr_bits": 5}, {"extrinsic_bits": 8}):
        printed = settings_of(code | first)
        # A setting that differs between the layers cannot be given.
        givable = {name: x for name, x in printed.items() if not isinstance(x, list)}
        some = [[name for name in givable if rng.random() < 0.5] for _ in range(3)]
        for names in [*([name] for name in givable), *some, list(givable)]:
            names += ["soft_output"] if "offset" in names else []
            assert settings_of(code | first | {x: givable[x] for x in names}) == printed, names


def test_one_setting_leaves_the_others_alone():
    assert settings_of({"code": "ebch-64-57", "app_bits": 9})["llr_bits"] == 7
    boost = settings_of({"code": "ebch-32-26"})["boost"]
    assert settings_of({"code": "ebch-32-26", "alpha": 0.4375})["boost"] == boost > 0


def test_the_table_has_every_revision_and_no_other_is_taken():
    assert list(REVISIONS) == list(range(1, NEWEST_REVISION + 1))
    with pytest.raises(
        sogrand.SograndError, match=f"revision must be .* not {NEWEST_REVISION + 1}"
    ):
        sogrand.info("ebch-8-4", revision=NEWEST_REVISION + 1)
