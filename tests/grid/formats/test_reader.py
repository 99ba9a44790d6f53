import os
from datetime import date

import pytest
from hypothesis import given
from hypothesis import strategies as st
from openpyxl import Workbook

from relume.grid import InputError, load_network, power_flow, save_network

BUSES = "id,kind,kv,p_kw,q_kvar\nS,source,10,0,0\n01,load,10,100.5,20\nSão,load,10,30,0\n"
BRANCHES = (
    "id,from,to,r_ohm,x_ohm,ampacity_a,switch,closed\n"
    "head,S,01,0.5,0.25,,0,1\nmiddle,01,São,0,0,80,1,1\ntie,S,São,1,1,,1,0\n"
)


def read(folder, buses=BUSES, branches=BRANCHES, encoding="utf-8", notes=None):
    (folder / "buses.csv").write_bytes(buses.encode(encoding))
    (folder / "branches.csv").write_bytes(branches.encode(encoding))
    return load_network(folder, notes)


def test_basic_columns_get_the_stated_defaults(tmp_path):
    circuit = read(tmp_path).circuit
    assert circuit.bus_ids == ["S", "01", "São"]
    assert circuit.customers.tolist() == [0, 34, 10]
    assert circuit.ampacity_a.tolist() == [float("inf"), 80, float("inf")]
    assert circuit.name_branches(circuit.breaker) == ["head", "tie"]
    assert circuit.name_branches(circuit.meter) == ["head", "tie"]
    assert circuit.indicator.all()


@pytest.mark.parametrize(
    ("resave", "encoding"),
    [
        (str, "utf-8-sig"),
        (str, "utf-16"),
        (str, "utf-16-le"),
        (str, "cp1252"),
        (lambda text: text.replace("S,01,", "s,01,").replace("p_kw", "P (kW)"), "utf-8"),
        (lambda text: text.replace(",1,0\n", ",1,Open\n").replace("ã", "a\u0303"), "utf-8"),
        (lambda text: text.replace(",", ";").replace(".", ","), "utf-8"),
        (lambda text: text.replace(",", "\t").replace("\n", "\r\n"), "utf-8"),
        (lambda text: "My grid\n\n" + text.replace(",", " , ") + ",,,,\n", "utf-8"),
        (lambda text: text.replace("kind", "KIND").replace("load", "Load"), "utf-8"),
        (lambda text: text.replace(",1,0\n", ",yes,no\n"), "utf-8"),
    ],
)
def test_tables_as_people_save_them(tmp_path, resave, encoding):
    network = read(tmp_path, resave(BUSES), resave(BRANCHES), encoding)
    assert [(bus.id, bus.p_kw) for bus in network.buses] == [("S", 0), ("01", 100.5), ("São", 30)]
    assert [(each.x_ohm, each.closed) for each in network.branches] == [(0.25, 1), (0, 1), (1, 0)]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("01,São,0", "01,Sao,0", r"branches.csv, line 3, column to: .* Did you mean 'São'\?"),
        (",1,0\n", ",1,1\n", "line 4, column closed: .* tie, middle, head form a loop"),
        ("r_ohm", "r_ohms", "'r_ohm' is missing. Is 'r_ohms' a misspelling"),
        (",0.5,", ",-0.5,", "line 2, column r_ohm: '-0.5' should be greater than or equal to 0"),
        ("100.5", "nan", "buses.csv, line 3, column p_kw: 'nan' should be a finite number"),
        ("100.5", '"1,500"', "line 3, column p_kw: the comma .* decimals or thousands"),
        ("100.5", "100,5", "line 3: there are more cells than columns"),
        ("tie,", "head,", "line 4, column id: 'head' is used twice"),
        ("source", "load", "buses.csv: there is no source"),
        ("S,01,0.5", "S,01,", "line 2, column r_ohm: a value is needed"),
    ],
)
def test_mistakes_name_their_place_and_cause(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, BUSES.replace(old, new), BRANCHES.replace(old, new))


@pytest.mark.parametrize(
    ("delimiter", "large", "small"),
    [
        (";", "1.234,5", "20"),
        (";", "1 234,5", "20,0"),
        ("\t", "1,234.5", "20"),
        (";", "1'234.5", "20.0"),
    ],
)
def test_thousands_marks(tmp_path, delimiter, large, small):
    buses = BUSES.replace(",", delimiter).replace("100.5", large).replace("20", small)
    assert read(tmp_path, buses).circuit.load_kva[1] == 1234.5 + 20j


def test_an_unknown_code_page_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"line 4: .* which code page"):
        read(tmp_path, BUSES.replace("São", "Село"), BRANCHES.replace("São", "x"), "cp1251")


def test_a_point_that_may_mark_thousands_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"line 3, column p_kw: the point in '1\.500' may mark"):
        read(tmp_path, BUSES.replace(",", ";").replace("100.5", "1.500"))


def workbook(path, tie="tie"):
    book = Workbook()
    book.active.title = "Read me"
    for name, text in (("Buses", BUSES), ("BRANCHES", BRANCHES)):
        sheet = book.create_sheet(name)
        for line in ["My grid", "", *text.replace("01", "7").splitlines()]:
            cells = (tie if cell == "tie" else cell for cell in line.split(","))
            sheet.append(
                [float(cell) if str(cell).replace(".", "").isdigit() else cell for cell in cells]
            )
    book.save(path)
    return path


def test_a_workbook(tmp_path):
    notes = []
    network = load_network(workbook(tmp_path / "grid.xlsx"), notes)
    assert [(bus.id, bus.p_kw) for bus in network.buses] == [("S", 0), ("7", 100.5), ("São", 30)]
    assert [(each.x_ohm, each.closed) for each in network.branches] == [(0.25, 1), (0, 1), (1, 0)]
    assert notes == ["grid.xlsx: the sheet 'read_me' was ignored."]


def test_an_id_that_a_spreadsheet_made_into_a_date(tmp_path):
    with pytest.raises(InputError, match=r"sheet BRANCHES, line 6, column id: .* made a date"):
        load_network(workbook(tmp_path / "grid.xlsx", tie=date(2026, 1, 2)))


def test_saved_ids_stay_text_and_nothing_is_overwritten(tmp_path):
    network = read(tmp_path, branches=BRANCHES.replace("tie", "=1+1"))
    save_network(network, tmp_path / "copy")
    assert "\n'=1+1," in (tmp_path / "copy/branches.csv").read_text(encoding="utf-8")
    assert load_network(tmp_path / "copy").model_dump() == network.model_dump()
    with pytest.raises(InputError, match="is not empty"):
        save_network(network, tmp_path / "copy")


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("deep.json", "[" * 10**5, "nested deeper"),
        ("grid.xlsx", "not a zip", "cannot read the workbook"),
        ("grid.toml", "", "this is a scenario, and a network is needed"),
        ("grid.raw", "", "does not read this kind of file"),
    ],
    ids=range(4),
)
def test_other_files(tmp_path, name, content, message):
    (tmp_path / name).write_text(content)
    with pytest.raises(InputError, match=message):
        load_network(tmp_path / name)


def test_the_limits_on_rows_and_size(tmp_path):
    with pytest.raises(InputError, match="the limit is 500,000 rows"):
        read(tmp_path, BUSES + "x\n" * 500_000)
    os.truncate(tmp_path / "buses.csv", 201 * 10**6)
    with pytest.raises(InputError, match="over the limit of 200 MB"):
        load_network(tmp_path)


def test_an_ignored_column_is_noted_with_a_suggestion(tmp_path):
    notes = []
    read(tmp_path, branches=BRANCHES.replace("ampacity_a", "ampacity"), notes=notes)
    assert notes == ["branches.csv: the column 'ampacity' was ignored. Did you mean 'ampacity_a'?"]


def test_a_misspelt_name_gets_a_suggestion():
    with pytest.raises(InputError, match="Did you mean 'baran33'"):
        load_network("barran33")


def test_json_form(tmp_path):
    file = tmp_path / "grid.json"
    file.write_text(load_network("baran33").model_dump_json(by_alias=True), encoding="utf-8")
    assert power_flow(load_network(file)).losses_kw == pytest.approx(202.677, abs=1e-3)


def test_a_newer_format_is_refused_by_name(tmp_path):
    (tmp_path / "network.toml").write_text("format = 2\nnovelty = true")
    with pytest.raises(InputError, match="line 1, format: this Relume reads up to format 1"):
        read(tmp_path)


@given(
    at=st.integers(0, len(BRANCHES)),
    cut=st.integers(0, 9),
    junk=st.text(',;"\n\0 e-.19S', max_size=5),
)
def test_damage_gives_a_network_or_an_input_error(tmp_path_factory, at, cut, junk):
    folder = tmp_path_factory.mktemp("damaged")
    try:
        outcome = power_flow(read(folder, branches=BRANCHES[:at] + junk + BRANCHES[at + cut :]))
    except InputError as error:
        outcome = str(error)
    assert "branches.csv" in outcome if isinstance(outcome, str) else outcome.radial
