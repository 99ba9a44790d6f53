"""A drill's folder, by the command."""

import pytest

from drilling import get, links_of
from support import TWO_FEEDERS, changed, grid, relume, write_network

pytestmark = pytest.mark.slow


def refusal(*arguments):
    done = relume("drill", *arguments)
    assert (done.returncode, done.stdout) == (2, "")
    return done.stderr


def test_a_drill_on_a_network_file_resumes_only_as_it_began(start, tmp_path):
    network, out = tmp_path / "town.json", tmp_path / "out"
    network.write_text(as_it_was := grid(TWO_FEEDERS).model_dump_json())
    server = start("drill", "town.json", "--out", "out", "--json", cwd=tmp_path)
    links = links_of(server)
    assert "<title>Operator: town-easy</title>" in get(links["operator"])[1]
    assert "is being served already" in refusal(out, "--port", 0)
    server.kill()
    server.wait()
    assert (out / "drill.json").stat().st_mode & 0o077 == 0

    assert f"Go on with it by: relume drill {out}." in refusal(network, "--out", out)
    assert "--seed: a drill that is resumed keeps its own" in refusal(out, "--seed", 2)
    assert "played with --strategy default" in refusal(out, "--strategy", "ga")
    network.write_text(changed(grid(TWO_FEEDERS), buses={"b": {"p_kw": 5}}).model_dump_json())
    assert "town.json or a load curve has changed" in refusal(out)
    network.write_text(as_it_was)
    assert links_of(start("drill", out, "--json")) == links


def test_nothing_in_a_folder_is_overwritten_or_left_by_a_failure(tmp_path):
    (tmp_path / "results.csv").write_text("mine")
    assert "already holds results.csv" in refusal("drill-1", "--out", tmp_path)
    write_network(grid(TWO_FEEDERS), tmp_path / "grid")
    refusal("drill-1", "--out", tmp_path / "grid", "--broker", "mqtt://127.0.0.1:1")
    assert {each.name for each in (tmp_path / "grid").iterdir()} == {"buses.csv", "branches.csv"}
