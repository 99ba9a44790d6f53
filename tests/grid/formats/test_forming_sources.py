"""Forming sources in tables, OpenDSS scripts and pandapower nets."""

import pandapower as pp
import pytest
from islands import battery, chain_file, lateral

from relume.grid import InputError, load_network, save_network, to_pandapower
from support import grid, relume, scenario, write_network


def test_a_storage_in_gfm_mode_is_read_whole(tmp_path):
    network = load_network(chain_file(tmp_path))
    (source,) = network.forming_sources
    assert (source.id, source.bus, source.kw, source.rated_kva) == ("battery", "b2", 500, 550)
    assert source.deliverable_kwh(source.initial_kwh) == pytest.approx(2000 * 0.7 * 0.95)
    assert network.warnings == ()


@pytest.mark.parametrize("change", ["controlmode=GFL", "phases=1 bus1=b2.1 kv=7.2"])
def test_any_other_storage_only_follows_and_is_warned_of(tmp_path, change):
    network = load_network(chain_file(tmp_path, f"edit storage.battery {change}"))
    assert not network.forming_sources
    assert "kwhrated" in " ".join(network.warnings)


def test_a_control_in_gfm_mode_says_that_it_can_form(tmp_path):
    more = "~ controlmode=GFL\nnew invcontrol.own derlist=[storage.battery] mode=GFM"
    assert [each.id for each in load_network(chain_file(tmp_path, more)).forming_sources] == [
        "battery"
    ]


@pytest.mark.parametrize(
    ("more", "names"),
    [
        ("~ kwhrated=900", ["battery"]),
        ("storage.battery.controlmode=gfl", []),
        (
            "new storage.two bus1=b3 kv=12.47\nbatchedit storage..* controlmode=gfm",
            ["battery", "two"],
        ),
        (
            "new storage.two bus1=b3 kv=12.47 controlmode=gfm\nbatchedit storage.b controlm=gfl",
            ["two"],
        ),
    ],
)
def test_the_last_word_on_its_mode_counts(tmp_path, more, names):
    assert [each.id for each in load_network(chain_file(tmp_path, more)).forming_sources] == names


def test_its_idling_loss_is_its_own_and_no_load_of_its_bus(tmp_path):
    network = load_network(chain_file(tmp_path, "edit storage.battery %idlingkw=1"))
    assert (network.forming_sources[0].idle_kw, network.buses[network.bus_index("b2")].p_kw) == (
        5,
        220,
    )


def test_a_generator_on_its_own_fuel_is_an_engine_that_runs_beside_the_grid(tmp_path):
    more = "new generator.set bus1=b3 kv=12.47 kw=100 usefuel=yes fuelkwh=800 %fuel=50 %reserve=10"
    network = load_network(chain_file(tmp_path, more))
    engine = network.forming_sources[network.forming_index("set")]
    assert (engine.kind, engine.kw, engine.is_generator) == ("engine", 100, True)
    assert engine.deliverable_kwh(engine.initial_kwh) == 320
    assert network.buses[network.bus_index("b3")].generator_kw == pytest.approx(100, abs=0.1)


def net_with(**columns):
    net = to_pandapower(grid("S-a; a-b"))
    pp.create_storage(net, 2, 0, 2.0, soc_percent=50, min_e_mwh=0.2, name="store", **columns)
    return net


def test_a_pandapower_storage_forms_if_a_column_says_so():
    network = load_network(net_with(grid_forming=True, sn_mva=0.6, min_p_mw=-0.5))
    (source,) = network.forming_sources
    assert (source.kw, source.rated_kva, source.initial_kwh, source.reserve_kwh) == (
        500,
        600,
        1000,
        200,
    )
    assert network.warnings == ()
    assert not load_network(net_with(sn_mva=0.6)).forming_sources
    with pytest.raises(InputError, match=r"storage 0: it is grid_forming, but has no rating"):
        load_network(net_with(grid_forming=True))


def test_they_are_saved_and_exported(tmp_path):
    engine = battery("c", kind="engine", least_kw=50, synchronises_at="a-b;b-c")
    network = lateral(battery("b", charge=0.5, reserve=0.1), engine)
    for name in ("folder", "book.xlsx"):
        save_network(network, tmp_path / name)
        assert load_network(tmp_path / name).forming_sources == network.forming_sources
    exported = {each.id: each for each in load_network(to_pandapower(network)).forming_sources}
    assert (exported["Bb"].initial_kwh, exported["Bb"].reserve_kwh, exported["Bc"].least_kw) == (
        500,
        100,
        50,
    )


def test_an_export_names_what_it_leaves_out(tmp_path):
    save_network(lateral(battery("b", step=0.9), battery("c", kind="engine")), tmp_path / "grid")
    warning = relume("convert", tmp_path / "grid", tmp_path / "net.json").stderr
    assert "the forming sources' efficiency, kwh, reserve, step." in " ".join(warning.split())


def test_its_switches_may_be_listed_and_in_another_case(tmp_path):
    save_network(lateral(battery("b", synchronises_at="a-b")), tmp_path / "grid")
    table = tmp_path / "grid/forming_sources.csv"
    table.write_text(table.read_text().replace("a-b", "A-B"))
    network = load_network(table.parent)
    assert network.forming_sources[0].synchronises_at == "a-b"
    given = [{"id": "Bb", "synchronises_at": ["s-a", "b-c"]}]
    (source,) = scenario(network, forming_sources=given).network.forming_sources
    assert source.synchronising_switches == ["S-a", "b-c"]


@pytest.mark.parametrize(
    ("given", "message"),
    [([{"id": "Bb"}] * 2, "'Bb' is used twice"), ([{"id": "Bb", "recharge_kw": 401}], "over kw")],
)
def test_a_scenarios_slip_is_refused(given, message):
    with pytest.raises(InputError, match=message):
        scenario(lateral(battery("b")), forming_sources=given)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("x,e,100,200,", r"line 2, column bus: .*'e'"),
        ("x,S,100,200,", "is a substation's bus"),
        ("x,b,100,,", "a battery needs its capacity"),
        ("x,b,-1,200,", "column kw"),
        ("x,b,100,200,a-c", "column synchronises_at"),
        ("x,a,100,200,\nx,b,100,200,", "'x' is used twice"),
    ],
)
def test_a_wrong_row_is_named(tmp_path, row, message):
    folder = write_network(grid("S-a; a-b"), tmp_path)
    (folder / "forming_sources.csv").write_text(f"id,bus,kw,kwh,synchronises_at\n{row}\n")
    with pytest.raises(InputError, match=message):
        load_network(folder)


def test_a_scenario_adds_one_or_changes_one():
    given = [{"id": "Bb", "charge": 0.3}, {"id": "new", "bus": "D", "kw": 50, "kwh": 70}]
    sources = scenario(lateral(battery("b")), forming_sources=given).network.forming_sources
    assert [(each.id, each.bus, each.initial_kwh) for each in sources] == [
        ("Bb", "b", 300),
        ("new", "d", 70),
    ]
    with pytest.raises(InputError, match=r"forming_sources\[1\].kwhh"):
        scenario(lateral(), forming_sources=[{"id": "x", "bus": "b", "kw": 1, "kwhh": 1}])
