from datetime import datetime

import pytest

from relume.grid import InputError
from relume.scada.durations import parse_duration
from relume.sim import load_scenario

TEXT = """network = "pereira40"
start = "2026-01-12 17:00"
duration = "4h"

[[faults]]
at = "20min"
branch = "F3-25"

[[faults]]
at = "1h"
bus = 25
repair = "3h"
"""


def read(folder, text):
    (folder / "case.toml").write_text(text)
    return load_scenario(folder / "case.toml")


@pytest.mark.parametrize(
    "start",
    ["2026-01-12T17:00:00", '"2026/1/12 17:00"', '"12.01.2026 17:00"', '"Jan 12, 2026 5 PM"'],
)
def test_reading(tmp_path, start):
    script = read(tmp_path, TEXT.replace('"2026-01-12 17:00"', start)).script
    assert script.start == datetime(2026, 1, 12, 17)
    assert [(each.at_s, each.bus) for each in script.faults] == [(1200, None), (3600, "25")]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "duration",
            "duraton",
            "line 3, duraton: there is no key 'duraton'. Did you mean 'duration'",
        ),
        ("repair", "repare", r"line 12, faults\[2\].repare: .* Did you mean 'repair'"),
        ("F3-25", "25-F3", r"line 7, faults\[1\].branch: .* Did you mean 'F3-25'"),
        ("pereira40", "perera40", "line 1, network: .* Did you mean 'pereira40'"),
        ('"4h"', "4", "line 3, duration: 4 is not a duration. Give it with a unit"),
        ('"1h"', '"-1h"', "line 10, .* is not a duration"),
        ("bus = 25", "", r"line 9, faults\[2\]: give either a branch or a bus"),
        ("2026-01-12 ", "", "line 2, start: '17:00' is not a date and time"),
        ("2026-01-12", "01/02/2026", "line 2, start: .* could be two dates. Put the year first"),
        ('repair = "3h"', "\n[comms]\nloss = 20", "line 14, comms.loss: 20 should be less"),
        ('repair = "3h"', '\n[[meter_faults]]\nbranch = "2-5"', "line 14, .* no metered branch"),
        ('repair = "3h"', '\n[[branches]]\nids = ["5-2"]', "line 14, .* Did you mean '2-5'"),
        ('repair = "3h"', '\n[[buses]]\nids = ["x"]', "line 14, .* there is no bus 'x'"),
        ('repair = "3h"', '\n[[branches]]\nids = "all"\nremot = 0', "line 15, .* 'remote'"),
        ('"4h"', '"4h', r"not valid TOML: .*line 3"),
    ],
)
def test_mistakes_name_their_place_and_cause(tmp_path, old, new, message):
    with pytest.raises(InputError, match=f"case.toml.*{message}"):
        read(tmp_path, TEXT.replace(old, new))


@pytest.mark.parametrize(
    ("text", "seconds"),
    [("1h 30min", 5400), ("1.5 Hours", 5400), ("250ms", 0.25)]
    + [(text, 5400) for text in ("1,5 h", "01:30:00", "1h30", "PT1H30M", "1 hour and 30 minutes")],
)
def test_durations(text, seconds):
    assert parse_duration(text) == seconds


@pytest.mark.parametrize("space", ["\xa0", "\u202f", "\u2009", "\u3000", " \u200b", "\ufeff "])
def test_odd_spaces_are_spaces_except_in_text(tmp_path, space):
    lines = [
        "_network_=_'pereira40'_#_it's_mine",
        'description_=_"a_\\"b_#_c"_',
        'briefing_=_"""d_"e"_\nf_""""_',
        'start_=_"12_Jan_2026_5:30_PM"',
        'duration_=_"1_h_and_30_min"',
        "_[[faults]]_",
        "at_=_'1_h_05'",
        "bus_=_25",
    ]
    text = "\n".join(lines).replace("_", space)
    (tmp_path / "case.toml").write_text(text, encoding="utf-8")
    script = load_scenario(tmp_path / "case.toml").script
    assert script.description == 'a_"b_#_c'.replace("_", space)
    assert script.briefing == 'd_"e"_\nf_"'.replace("_", space)
    assert script.start == datetime(2026, 1, 12, 17, 30)
    assert (script.duration_s, script.faults[0].at_s) == (5400, 3900)
