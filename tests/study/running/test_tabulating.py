from datetime import datetime

import pytest

from relume.study import open_record, run
from support import DATA, TWO_FEEDERS, fault, grid, scenario


def recorded(folder, *faults):
    network = grid(TWO_FEEDERS, **{bus: {"customers": 10} for bus in "abcde"})
    run(scenario(network, *faults, start="2026-03-02 08:00", duration="1h"), out=folder)
    return open_record(folder)


def test_a_fault_that_outlasts_the_run(tmp_path):
    record = recorded(tmp_path, fault(bus="b", repair="2h"))
    events = record.events_table().query("event == 'tripped'")
    assert events[["time", "branch"]].to_numpy().tolist() == [[datetime(2026, 3, 2, 8, 10), "S1-a"]]

    interruptions = record.interruptions_table().set_index("bus")
    assert sorted(interruptions.index) == list("abcd")
    assert interruptions.query("sustained or not restored").index.tolist() == ["b"]
    assert interruptions.loc["b", ["customers", "start_s", "duration_s"]].tolist() == [
        10,
        600,
        3000,
    ]

    series = record.series_table()
    at_times = series.loc[[f"2026-03-02 08:{minute}" for minute in ("05", "10", "30")]]
    assert at_times.unserved_kw.tolist() == [0, 400, 100]
    assert at_times.customers_out.tolist() == [0, 40, 10]
    assert at_times.estimated_demand_kw.tolist() == pytest.approx([500] * 3, rel=0.01)


def test_a_quiet_run_has_the_columns_all_the_same(tmp_path):
    interruptions = recorded(tmp_path).interruptions_table()
    assert (len(interruptions), interruptions.query("sustained").duration_s.sum()) == (0, 0)


def test_the_tables_of_a_stored_record_add_up_to_its_scores():
    record = open_record(DATA / "format1")
    scores, series, sustained = (
        record.scores(),
        record.series_table(),
        record.interruptions_table().query("sustained"),
    )
    held_s = series.t_s.shift(-1).fillna(scores.simulated_s) - series.t_s
    assert series.unserved_kw @ held_s / 3600 == pytest.approx(scores.energy_not_supplied_kwh)
    served = record.header.network.circuit.customers.sum()
    assert sustained.customers @ sustained.duration_s / 60 == pytest.approx(
        scores.saidi_min * served
    )
    assert "faulted" in set(record.events_table().event)
