import json
import subprocess
import sys

import pytest

from support import ROOT, relume

EXAMPLE = ROOT / "examples" / "train_ppo.py"


@pytest.mark.slow
def test_it_trains_and_is_compared(tmp_path):
    subprocess.run([sys.executable, EXAMPLE, "512"], cwd=tmp_path, check=True)
    trained = f"{EXAMPLE}:Trained:weights=ppo.pt"
    options = "--runs", "1", "--workers", "1", "--out", "results"
    done = relume("compare", "demo", "--strategies", f"none,{trained}", *options, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    *_, last = (tmp_path / "results" / "results.jsonl").read_text().splitlines()
    row = json.loads(last)
    assert (row["strategy"], row["status"], row["strategy_failures"]) == (trained, "ok", 0)
    assert row["planning_s"] > 0
