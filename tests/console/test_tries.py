"""Rewinding, resuming, and the copies of a class."""

import csv
import json
import shutil

import pytest

from drilling import action, alarms, do, drill_of, finish, operate, wait, write
from relume.console.playing.folder import open_drill
from relume.grid import InputError
from relume.study import open_record
from support import DATA, TWO_FEEDERS, fault, grid, only, scenario, switching


@pytest.fixture
def opened(tmp_path):
    """Each call is a server that starts on the same folder."""
    lossy = scenario(grid(TWO_FEEDERS), exact=False, comms={"loss": 0.1, "delay": "2s"})
    return lambda **options: drill_of(lossy, out=tmp_path, **options)


def play_a_while(copy):
    do(copy, "fault", 70.3, kind="bus", id="b")
    write(copy, "open b-c", "close d-e")
    do(copy, "next_step", 100.77, id="1")


def test_a_rewind_brings_back_the_same_events_and_debriefs_the_try_it_leaves(opened, tmp_path):
    (copy,) = opened().copies
    play_a_while(copy)
    first = list(copy.attempt.events)
    operate(copy, "close S1-a", then_s=100)
    copy.act("instructor", action("rewind", t_s=171))
    assert copy.attempt.events == first == list(open_record(tmp_path / "try-2").events())
    assert switching(first) == ["open b-c"]
    left = (tmp_path / "try-1/debrief.html").read_text(encoding="utf-8")
    assert "Closing S1-a fed the fault at bus b." in left
    assert "Automatic controller" in left


def test_a_drill_that_was_cut_off_goes_on_where_it_stood(opened, tmp_path):
    (before,) = opened().copies
    wait(before, 50)
    do(before, "rewind", 0, t_s=20)
    play_a_while(before)
    do(before, "acknowledge", 0, id="all")
    do(before, "speed", 0, speed=20)
    for name in ("journal", "record"):
        with (tmp_path / f"try-2/{name}.jsonl").open("a") as file:
            file.write('{"t_s": 3')
    (after,) = opened().copies
    assert (after.t_s, after.status, after.speed) == (191.07, "Paused, try 2", 20)
    assert after.attempt.events == before.attempt.events
    assert list(open_record(tmp_path / "try-2").events()) == after.attempt.events
    assert after.desk.alarms.listed() == before.desk.alarms.listed() != []
    assert [step.state for step in after.desk.sheets.open.steps] == ["done", "pending"]


def test_a_finished_drill_keeps_its_verdict_and_later_notes(opened):
    (before,) = opened().copies
    play_a_while(before)
    finish(before)
    do(before, "note", 0, who="instructor", text="Slow, but safe.")
    with pytest.raises(InputError, match="over"):
        operate(before, "close d-e")
    (after,) = opened().copies
    assert (after.status, after.attempt.events) == ("Over", before.attempt.events)
    assert [note.text for note in after.assessment.notes] == ["Slow, but safe."]


def test_a_try_that_replays_otherwise_is_kept_beside_a_new_one(opened, tmp_path, caplog):
    play_a_while(opened().copies[0])
    journal, record = tmp_path / "try-1/journal.jsonl", tmp_path / "try-1/record.jsonl"
    journal.write_text(journal.read_text().replace('"id":"b"', '"id":"c"'))
    as_played = record.read_bytes()
    assert opened().copies[0].status == "Paused, try 2"
    assert "try-1 does not replay as it was played" in caplog.text
    assert (record.read_bytes(), opened().copies[0].status) == (as_played, "Paused, try 2")


def test_a_record_outlives_its_journal(opened, tmp_path):
    play_a_while(opened().copies[0])
    journal, record = tmp_path / "try-1/journal.jsonl", tmp_path / "try-1/record.jsonl"
    as_played = record.read_bytes()
    journal.unlink()
    with pytest.raises(InputError, match="cannot read the journal"):
        opened()
    journal.touch()
    assert (opened().copies[0].status, record.read_bytes()) == ("Paused, try 2", as_played)


def test_a_class_resumes_in_step(opened):
    drill = opened(trainees=["Ana", "Ben"])
    with pytest.raises(InputError, match="Wait for the instructor"):
        write(drill.copies[0], "open b-c")
    drill.direct("instructor", action("begin"))
    drill.tick(60)
    drill.tick(0.5)
    write(drill.copies[0], "open b-c")
    assert [copy.t_s for copy in opened(trainees=["Ana", "Ben"]).copies] == [60.5, 60.5]


def test_a_damaged_journal_is_named_and_left(opened, tmp_path):
    play_a_while(opened().copies[0])
    journal = tmp_path / "try-1/journal.jsonl"
    journal.write_text(damaged := json.dumps({"t_s": "soon"}) + "\n" + journal.read_text())
    with pytest.raises(InputError, match=r"journal\.jsonl, line 1: the journal is damaged"):
        opened()
    assert journal.read_text() == damaged


def test_a_class_has_one_storm_and_the_instructor_reaches_one_copy_or_all(tmp_path):
    storm = scenario(grid(TWO_FEEDERS), fault("10s", bus="b"), rules={"mode": "off"})
    drill = drill_of(storm, out=tmp_path, trainees=["Ana", "=Ben", "Cleo"])
    ana, ben, cleo = drill.copies
    drill.direct("instructor", action("begin"))
    drill.tick(20)
    assert ana.attempt.events == ben.attempt.events == cleo.attempt.events
    drill.direct("instructor", action("message", text="To all."))
    drill.direct("instructor", action("fault", kind="bus", id="e"), [cleo])
    drill.tick(60)
    assert [len(only("faulted", each.attempt.events)) for each in drill.copies] == [1, 1, 2]
    assert all("Supervisor: To all." in alarms(each) for each in drill.copies)
    operate(ana, "open a-b", "open b-c", "close S1-a", "close d-e")
    drill.direct("instructor", action("finish"), [ana])
    with pytest.raises(InputError, match=r"Not done for Ana\. The drill is over"):
        drill.direct("instructor", action("pause"))
    drill.direct("instructor", action("finish"), [ben])
    with (tmp_path / "results.csv").open(encoding="utf-8-sig") as file:
        rows = [
            (r["trainee"], r["verdict"], r["score"], r["restore_min"]) for r in csv.DictReader(file)
        ]
    assert rows == [
        ("Ana", "pass", "100", "2.4"),
        ("'=Ben", "fail", "0", "not done"),
        ("Cleo", "under way", "", ""),
    ]
    assert 'href="copy-2/try-1/debrief.html"' in (tmp_path / "results.html").read_text("utf-8")
    assert "Debrief: =Ben" in (tmp_path / "copy-2/try-1/debrief.html").read_text("utf-8")


def test_a_folder_of_format_1_opens(tmp_path):
    shutil.copytree(DATA / "drill-format1", tmp_path, dirs_exist_ok=True)
    (copy,) = drill_of(open_drill(tmp_path)[1], out=tmp_path).copies
    assert (copy.t_s, switching(copy.attempt.events)) == (115, ["open 25-28"])
    assert [step.state for step in copy.desk.sheets.open.steps] == ["done", "done"]
    assert [each.id for each in only("faulted", copy.attempt.events)] == ["28", "12"]
