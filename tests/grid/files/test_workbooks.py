"""A network written as one workbook."""

import pytest
from openpyxl import load_workbook

from relume.grid import InputError, load_network, save_network
from support import DATA, changed, grid


@pytest.mark.parametrize("source", ["pereira40", DATA / "feeder.dss", DATA / "pereira_3ph"])
def test_a_workbook_reads_back_whole(tmp_path, source):
    network = load_network(source)
    save_network(network, tmp_path / "o.xlsx")
    assert load_network(tmp_path / "o.xlsx", notes := []).model_dump() == network.model_dump()
    assert notes == []


def test_awkward_text_and_every_digit_survive(tmp_path):
    ids = {"S-a": {"id": "=1+1", "r_ohm": 0.1 + 0.2}, "a-b": {"id": "007"}, "b-c": {"id": "a\xa0b"}}
    about = {"credit": "One,\nand two", "dropped": ("=A1", "very " * 9000 + "long", "3")}
    network = changed(grid("S-a; a-b; b-c"), branches=ids).model_copy(update=about)
    save_network(network, tmp_path / "o.xlsx")
    assert load_network(tmp_path / "o.xlsx").model_dump() == network.model_dump()
    row = load_workbook(tmp_path / "o.xlsx")["branches"][2]
    assert [(cell.value, cell.data_type) for cell in (row[0], row[4])] == [
        ("=1+1", "s"),
        (0.1, "n"),
    ]


def test_a_users_own_sheet_called_network_is_ignored(tmp_path):
    save_network(grid("S-a"), path := tmp_path / "o.xlsx")
    book = load_workbook(path)
    book["network"]["A1"] = "A sketch of the feeder"
    book.save(path)
    assert load_network(path, notes := []).name == "o"
    assert notes == ["o.xlsx: the sheet 'network' was ignored."]


def test_a_workbook_is_never_overwritten(tmp_path):
    (path := tmp_path / "o.xlsx").write_text("precious")
    with pytest.raises(InputError, match="exists"):
        save_network(grid("S-a"), path)
    assert path.read_text() == "precious"


def test_a_folder_may_have_a_point_in_its_name(tmp_path):
    save_network(grid("S-a"), tmp_path / "grid_10.5kV")
    assert (tmp_path / "grid_10.5kV/buses.csv").is_file()
