"""Tables as pandas and spreadsheets leave them: whole numbers with points, units and totals."""

import pytest
from openpyxl import Workbook

from relume.grid import InputError, load_network

BUSES = "id,kind,kv,p_kw,customers\n1,source,11,0,\n2,load,11,100.5,3\n3,load,11,200,4\n"
BRANCHES = "id,from,to,r_ohm,x_ohm,switch,closed\na,1,2,0.5,0.25,1,1\nb,2,3,1.5,1,0,1\n"


@pytest.fixture(params=["commas", "semicolons", "workbook"])
def read(request, tmp_path):
    """Gives the network and the notes."""

    def cell(text):
        return float(text) if text.replace(".", "", 1).isdecimal() else text

    def read(**tables):
        book, notes = Workbook(), []
        book.remove(book.active)
        for name, text in ({"buses": BUSES, "branches": BRANCHES} | tables).items():
            sheet = book.create_sheet(name)
            for line in text.splitlines():
                sheet.append(list(map(cell, line.split(","))))
            if request.param == "semicolons":
                text = text.replace(",", ";").replace(".", ",")
            (tmp_path / f"{name}.csv").write_text(text, encoding="utf-8")
        book.save(tmp_path / "grid.xlsx")
        source = tmp_path / "grid.xlsx" if request.param == "workbook" else tmp_path
        return load_network(source, notes), notes

    return read


def test_whole_numbers_written_with_a_point(read):
    network, _ = read(
        buses=BUSES.replace(",3\n", ",3.0\n"),
        branches="id,from,to,r_ohm,x_ohm,switch,closed,remote,meter\n"
        "7.0,1.0,2.0,0.5,0.25,1.0,1.0,0.0,\n8.0,2.0,3.0,1.5,1,0.0,1.00,,1.0\n",
    )
    assert [
        (each.from_bus, each.to_bus, each.switch, each.closed, each.remote, each.meter)
        for each in network.branches
    ] == [("1", "2", True, True, False, None), ("2", "3", False, True, True, True)]
    assert network.buses[1].customers == 3
    assert (network.branch_index("8"), network.bus_index("3.0")) == (1, 2)


def test_half_a_flag_is_refused(read):
    with pytest.raises(InputError, match=r"line 2, column switch: '0.5' should be a valid bool"):
        read(branches=BRANCHES.replace("0.25,1,1", "0.25,0.5,1"))


def test_ids_that_differ_only_after_the_point_stay_apart(tmp_path):
    (tmp_path / "buses.csv").write_text("id,kind,kv\n1,source,11\n1.0,load,11\n1.10,load,11\n")
    (tmp_path / "branches.csv").write_text(
        BRANCHES.replace("1,2,", "1,1.0,").replace("2,3,", "1.0,1.10,")
    )
    assert load_network(tmp_path).circuit.to_bus.tolist() == [1, 2]
