import pytest
from hypothesis import given
from hypothesis import strategies as st

from relume.grid import InputError, load_network, power_flow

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
        (str, "cp1252"),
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
        ("São,load,10", "São,load,20", "joins 10 kV to 20 kV"),
        ("S,01,0.5", "S,01,", "line 2, column r_ohm: a value is needed"),
    ],
)
def test_mistakes_name_their_place_and_cause(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, BUSES.replace(old, new), BRANCHES.replace(old, new))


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
