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


def with_units(table, units):
    return table.replace("\n", f"\n{units}\n", 1)


def assert_as_plain(network):
    assert [(each.id, each.p_kw) for each in network.buses] == [("1", 0), ("2", 100.5), ("3", 200)]
    assert [(each.id, each.r_ohm) for each in network.branches] == [("a", 0.5), ("b", 1.5)]


@pytest.mark.parametrize(
    "tables",
    [
        {"buses": with_units(BUSES, ",,kV,kW,")},
        {"buses": with_units(BUSES, ",,-,-,-")},
        {"buses": with_units(BUSES, "[-],[-],[KV],(kW),-")},
        {"buses": with_units(BUSES, "Unit,text,in kV,kilowatts,count")},
        {"buses": with_units(BUSES.replace("p_kw", "P"), ",,kV,kW,")},
        {"branches": with_units(BRANCHES, ",,,\u2126,Ohms,0/1,yes/no")},
        {"branches": with_units(BRANCHES.replace("r_ohm,x_ohm", "R,X"), ",,,ohm,ohm,,")},
    ],
)
def test_a_row_of_units_is_skipped(read, tables):
    network, (note,) = read(**tables)
    assert_as_plain(network)
    assert note.endswith("line 2: the row of units was skipped.")


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"buses": with_units(BUSES, ",,kV,MW,")}, "2, column p_kw: .* 'MW', but .* is in kW"),
        ({"buses": with_units(BUSES, ",,V,kW,")}, "column kv: .* 'V', but .* is in kV"),
        ({"buses": with_units(BUSES, ",,kV,kVA,")}, "column p_kw: .* 'kVA'"),
        ({"buses": with_units(BUSES, ",,kV,hp,")}, "column p_kw: .* 'hp'"),
        ({"buses": with_units(BUSES, ",,,,%")}, "column customers: .* '%'"),
        ({"buses": with_units(BUSES.replace("p_kw", "P"), ",,kV,MW,")}, "column p_kw: .* 'MW'"),
        ({"buses": ",,kV,MW,\n" + BUSES}, "line 1, column p_kw: .* 'MW'"),
        ({"branches": with_units(BRANCHES, ",,,Ω/km,Ω/km,,")}, "column r_ohm: .* 'Ω/km'"),
        ({"branches": with_units(BRANCHES, ",,,ohm,pu,,")}, "column x_ohm: .* 'pu'"),
        (
            {"branches": with_units(BRANCHES.replace("closed", "closed,ampacity_a"), ",,,,,,,kA")},
            "column ampacity_a: .* 'kA', but this column is in A",
        ),
    ],
)
def test_another_unit_than_the_columns_is_refused(read, tables, message):
    with pytest.raises(InputError, match=message):
        read(**tables)


@pytest.mark.parametrize(
    "tables",
    [
        {"buses": BUSES + "Total,,,300.5,7\n"},
        {"buses": BUSES + ",,,,\nGRAND TOTAL:,-,-,301,\n"},
        {"buses": BUSES + ",Sum,33,300.5,7\n"},
        {"buses": BUSES + ",,,300.5,\n"},
        {"buses": BUSES + "合计,,,300.5,7\n"},
        {"buses": BUSES + "Total,load,11,300.5,7\n"},
        {"buses": BUSES.replace("\n3,", "\nSubtotal north,,,100.5,3\n3,")},
        {"branches": BRANCHES + "Total,,,2,1.25,1,2\n"},
        {"loads": "bus,p_kw\n2,100.5\n3,200\nTotal,300.5\n"},
    ],
)
def test_a_row_of_totals_is_skipped(read, tables):
    network, (note,) = read(**tables)
    assert_as_plain(network)
    assert len(network.loads) == 2 * ("loads" in tables)
    assert note.endswith("the row of totals was skipped.")


@pytest.mark.parametrize("foot", ["", "Total,,,601,14\n"])
def test_a_bus_and_a_branch_may_be_called_total(read, foot):
    """Even with figures that are the sums of the others'."""
    tables = {
        "buses": BUSES + "Total,load,11,300.5,7\n" + foot,
        "branches": BRANCHES + "Total,3,total,2,1.25,1,1\n",
    }
    network, notes = read(**tables, loads="bus,p_kw\n2,100.5\n3,200\nTotal,50\n")
    assert [each.p_kw for each in network.buses] == [0, 100.5, 200, 300.5]
    assert (len(network.branches), len(network.loads), len(notes)) == (3, 3, bool(foot))
    with pytest.raises(InputError, match="line 4: this may be a row of totals"):
        read(**tables, loads="bus,p_kw\n2,100.5\n3,200\nTotal,300.5\n")


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"buses": BUSES + ",,,42,\n"}, "line 5, column id: a value is needed"),
        ({"branches": BRANCHES + "Total,3,,2,1.25,1,1\n"}, "line 4, column to: a value is needed"),
        ({"branches": BRANCHES + "c,,,7,1,1,1\n"}, "line 4, column from: a value is needed"),
    ],
)
def test_a_last_row_with_a_mistake_is_not_taken_for_totals(read, tables, message):
    with pytest.raises(InputError, match=message):
        read(**tables)
