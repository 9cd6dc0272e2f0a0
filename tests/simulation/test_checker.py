"""The checker notices what goes wrong, and reads messages as they are written."""

import subprocess
import sys
from pathlib import Path

import pytest

from tests.simulation.checker.people import Claim, claims_of
from tests.simulation.checker.record import Fault, deadline, earliest

FUKUI, ONO = ("1820100",), ("1820500",)


def test_checker_imports_nothing_of_the_daemon():
    code = "import sys, tests.simulation.checker; print(*{name.split('.')[0] for name in sys.modules})"
    loaded = subprocess.check_output([sys.executable, "-c", code], cwd=Path(__file__).parents[2], text=True)
    assert "tests" in loaded.split() and not {"consumer", "handlers", "keiho"}.intersection(loaded.split())


def test_grace_begins_anew_after_each_fault_that_falls_into_it():
    faults = [Fault("down", "", None, start, end) for start, end in ((5, 20), (25, 40), (60, 70))]
    assert (deadline(faults, 0, 10), deadline(faults, 0, 4)) == (50, 4)
    assert (earliest(faults, 45, 10), earliest(faults, 55, 10)) == (-5, 45)


@pytest.mark.parametrize(
    ("text", "claims"),
    [
        (
            "🛑▼ レベル４大雨危険警報に引き下げ：拠点（福井市）\nこれまで：レベル５大雨特別警報\n"
            "引き続き発表中：レベル３土砂災害警報",
            [Claim("is", FUKUI, "heavy_rain", 4), Claim("stands", (), "landslide", 3)],
        ),
        (
            "⚪ レベル３大雨警報 解除：福井県 大野市\n"
            "この地域で発表中の警報・注意報は、ほかに確認されていません。",
            [Claim("lifted", ONO, "heavy_rain", 3), Claim("nothing else", ONO)],
        ),
        (
            "【遅延】🚨 現在 レベル５大雨特別警報 発表中：福井県 福井市 ／"
            "【14:50 時点の状況】🛑 レベル４大雨危険警報 発表中：福井県 大野市",
            [Claim("stands now", FUKUI, "heavy_rain", 5), Claim("stands", ONO, "heavy_rain", 4)],
        ),
        ("🕒▲ 【予測】レベル４土砂災害危険警報に切り替わる可能性：福井県 福井市", []),
    ],
)
def test_claims_are_read_from_a_message(text, claims):
    assert claims_of(text) == claims
