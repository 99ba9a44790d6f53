import json

import pytest

from relume.grid import InputError, load_network
from relume.sim import load_scenario
from relume.study import open_record, run
from support import DATA


def test_the_record_gives_the_scores_of_its_run(tmp_path):
    assert run("demo", out=tmp_path) == open_record(tmp_path).scores()


def test_a_record_is_never_overwritten(tmp_path):
    (tmp_path / "record.jsonl").write_text("precious")
    with pytest.raises(InputError, match="already holds a record"):
        run("demo", out=tmp_path)
    assert (tmp_path / "record.jsonl").read_text() == "precious"


def test_a_torn_last_line_is_left_out_but_damage_is_named(tmp_path):
    lines = (DATA / "format1/record.jsonl").read_text().splitlines(keepends=True)
    file = tmp_path / "record.jsonl"
    file.write_text("".join(lines[:5]) + lines[5][:20])
    assert len(list(open_record(file).events())) == 4
    file.write_text("".join(lines[:5]) + lines[5][:20] + "\n" + lines[6])
    with pytest.raises(InputError, match="line 6: the record is damaged"):
        open_record(file).scores()


def test_format_1_opens_whole():
    folder = DATA / "format1"
    record = open_record(folder / "record.jsonl")
    stored = [json.loads(line) for line in record.path.read_text().splitlines()[1:]]
    for event, line in zip(record.events(), stored, strict=True):
        assert event.model_dump(mode="json").items() >= line.items()
    assert record.header.network.model_dump() == load_network(folder / "network").model_dump()
    script = load_scenario(folder / "scenario.toml").script.model_dump(mode="json")
    assert script["faults"][0].items() >= record.header.script["faults"][0].items()
