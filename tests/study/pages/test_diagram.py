"""The diagram in a browser, used as an operator would."""

from math import dist
from typing import get_args

import pytest
from playwright.sync_api import expect

from relume.grid import load_network
from relume.grid.faults import Site
from relume.grid.topology import Tree
from relume.study.pages.drawing import Badge, drawing, marks
from relume.study.pages.html import templates
from support import changed, grid

pytestmark = pytest.mark.slow

PAGE = """<!doctype html><meta charset="utf-8"><style>{% include "theme.css" %}</style>
<section class="map" style="width: 1000px; height: 530px" {{ "hidden" if hidden }}>
<div class="diagram"></div>{% include "legend.html" %}</section>
<script>{% include "diagram.js" %}</script>
<script>
const diagram = new Diagram(document.querySelector(".diagram"), {{ drawn|tojson }});
</script>
"""
# Four feeders in a chain of ties.
CHAIN = "S-a; a-b; b-c; S-d; d-e; S-f; f-g; S-h; c-e open; e-g open; g-h open"
IS_ON = """(paths, [x, y]) => paths.some((path) =>
    path.isPointInStroke(new DOMPoint(x, y).matrixTransform(path.getScreenCTM().inverse())))"""
SYMBOLS = """(symbols) => symbols.map((each) => each.getScreenCTM()).map(({e, f}) => [e, f])"""


class Screen:
    """A page with one diagram. Sites go by name; a bus may be given as `bus NAME`."""

    def __init__(self, page, circuit):
        self.page, self.circuit = page, circuit

    def site(self, name):
        if name in self.circuit.branch_index:
            return Site("branch", self.circuit.branch_index[name])
        return Site("bus", self.circuit.bus_index[name.removeprefix("bus ")])

    def call(self, method, name):
        site = self.site(name)
        site = {"kind": site.kind, "row": site.row}
        return self.page.evaluate(f"site => diagram.{method}(site)", site)

    def show(self, moved=(), **badges):
        closed = self.circuit.normally_closed.copy()
        closed[[self.site(name).row for name in moved]] ^= True
        sites = {badge: list(map(self.site, names)) for badge, names in badges.items()}
        shown = marks(self.circuit, closed, Tree(self.circuit, closed).reached, sites)
        self.page.evaluate("marks => diagram.show(marks)", shown)

    def click(self, name):
        self.page.mouse.click(*self.call("locate", name))

    def press(self, name):
        self.page.get_by_role("button", name=name).click()

    def labels(self, which=""):
        return set(self.page.locator(f".label{which}").all_text_contents())

    def symbols(self, which=""):
        return self.page.locator(f".symbol{which}").evaluate_all(SYMBOLS)

    def is_selected(self, name):
        ring = self.page.locator(".ring")
        if not ring.count():
            return False
        box = ring.bounding_box()
        middle = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
        return dist(middle, self.call("locate", name)) < 1

    def is_on(self, paths, name):
        return self.page.locator(paths).evaluate_all(IS_ON, self.call("locate", name))

    def traced(self):
        return {name for name in self.circuit.branch_ids if self.is_on(".trace", name)}


@pytest.fixture
def screen(visit, tmp_path):
    def screen(network, hidden=False):
        page = templates().from_string(PAGE).render(drawn=drawing(network), hidden=hidden)
        (tmp_path / "page.html").write_text(page, encoding="utf-8")
        opened = Screen(visit((tmp_path / "page.html").as_uri()), network.circuit)
        opened.show()
        return opened

    return screen


def rural():
    """600 poles in a row, with a house at each and a switch after every hundredth."""
    spans = [f"p{n}-p{n + 1} {'fixed' if n % 100 else ''}" for n in range(1, 601)]
    houses = [f"p{n}-h{n} fixed" for n in range(1, 600)]
    places = {f"p{n}": {"x": 50 * n, "y": 0} for n in range(1, 602)}
    places |= {f"h{n}": {"x": 50 * n, "y": 50} for n in range(1, 600)}
    return changed(grid(";".join(["S-p1", *spans, *houses])), places | {"S": {"x": 0, "y": 0}})


def test_every_tie_of_bernal_sits_near_both_its_ends(screen):
    network = load_network("bernal417")
    view, ties = screen(network), [each for each in network.branches if not each.closed]
    diamonds = view.symbols(".open")
    assert len(diamonds) == len(ties) == 59
    for tie in ties[::4]:
        at = view.call("locate", tie.id)
        one, other = (view.call("locate", f"bus {bus}") for bus in (tie.from_bus, tie.to_bus))
        assert min(dist(at, each) for each in diamonds) < 0.1
        assert dist(one, at) + dist(at, other) == pytest.approx(dist(one, other), abs=0.1)
        assert dist(one, other) < 100


def test_a_long_tie_keeps_its_symbol_in_sight_of_either_end(screen):
    line = [f"a{n}-a{n + 1}" for n in range(60)]
    view = screen(grid(";".join(["S-a0", *line, "S-b", "b-a60 open"])))
    for end in "b", "a60":
        view.call("centre", end)
        assert len(view.symbols(".open")) == 1
        view.click("b-a60")
        assert view.is_selected("b-a60")
        assert "b-a60" in view.labels()


def test_a_bus_and_a_branch_of_one_number_look_different(screen):
    view = screen(changed(grid("S-1; 1-2"), branches={"S-1": {"id": "1"}, "1-2": {"id": "2"}}))
    assert view.labels(":has(rect)") == {"1", "2"}
    assert view.labels(":not(:has(rect))") == {"S", "bus 1", "bus 2"}


@pytest.mark.parametrize(
    ("network", "site", "neighbours"),
    [
        (lambda: load_network("bernal417"), "347", ["bus 412", "bus 413", "335", "339", "351"]),
        (lambda: load_network("bernal417"), "410", ["bus 1", "bus 362", "414", "398"]),
        (rural, "p300-p301", ["p300", "p301"]),
        (rural, "h250", ["p250"]),
    ],
)
def test_centre_parts_a_site_from_its_neighbours(screen, network, site, neighbours):
    view = screen(network())
    view.call("centre", site)
    assert view.labels() >= {site, *neighbours}
    for name in neighbours:
        assert dist(view.call("locate", name), view.call("locate", site)) > 25
    for name in site, *neighbours:
        view.click(name)
        assert view.is_selected(name)


def test_only_a_network_with_coordinates_has_two_layouts(screen):
    assert screen(grid(CHAIN)).page.get_by_role("button").all_inner_texts() == [
        "Trace to source",
        "Whole network",
    ]
    north = {bus: {"x": 0, "y": 100 * row} for row, bus in enumerate("Sab")}
    view = screen(changed(grid("S-a; a-b"), north))

    def heading():
        (x, y), (to_x, to_y) = view.call("locate", "S"), view.call("locate", "b")
        return round(to_x - x) > 0, round(y - to_y) > 0

    assert heading() == (False, True)
    view.press("Schematic")
    assert heading() == (True, False)
    expect(view.page.get_by_role("button", pressed=True)).to_have_text("Schematic")


def test_one_feeder_is_shown_with_its_neighbours_subdued(screen):
    view = screen(grid(CHAIN))
    chooser = view.page.get_by_role("combobox", name="Feeder")
    chooser.select_option(label="Feeder S-a")
    assert view.labels(".branch:not(.subdued)") == {"S-a", "a-b", "b-c", "c-e"}
    assert view.labels(".branch.subdued") == {"S-d", "d-e"}
    view.call("centre", "f-g")
    expect(chooser.locator(":checked")).to_have_text("Feeder S-f")
    view.press("Whole network")
    expect(chooser.locator(":checked")).to_have_text("All feeders")
    assert view.labels(".branch:not(.subdued)") == set(view.circuit.branch_ids)


def test_the_view_is_fitted_to_the_chosen_feeder(screen):
    view = screen(grid(";".join(["S-a; a-b", "S-c0", *(f"c{n}-c{n + 1}" for n in range(40))])))
    assert dist(view.call("locate", "a"), view.call("locate", "b")) < 30
    view.page.get_by_role("combobox").select_option(label="Feeder S-a")
    assert dist(view.call("locate", "a"), view.call("locate", "b")) > 200


def test_a_trace_follows_the_switches_as_they_are_now(screen):
    view = screen(grid(CHAIN))
    finding = view.page.get_by_role("status")
    view.press("Trace to source")
    expect(finding).to_have_text("Select a bus or switch to trace.")
    view.click("c")
    assert view.traced() == {"S-a", "a-b", "b-c"}
    view.show(moved=["a-b"])
    assert view.traced() == {"b-c"}
    expect(finding).to_have_text("No source for 2 buses. Open: a-b, c-e.")
    view.show(moved=["a-b", "c-e"])
    assert view.traced() == {"c-e", "d-e", "S-d"}
    expect(finding).to_have_text("Fed from S through S-d.")
    view.click("g-h")
    assert view.traced() == {"f-g", "S-f", "S-h"}
    view.press("Trace to source")
    assert view.traced() == set()


def test_a_section_names_its_switches_and_leads_to_each(screen):
    view = screen(rural())
    finding = view.page.get_by_role("status")
    view.call("centre", "h250")
    view.click("h250")
    expect(finding).to_have_text("Section bounded by p200-p201, p300-p301. Zoom to section")
    view.press("Zoom to section")
    assert dist(view.call("locate", "p200-p201"), view.call("locate", "p300-p301")) > 900
    assert view.labels() >= {"p200-p201", "p300-p301"}
    assert [view.is_on(".section", bus) for bus in ("p198", "p210", "p290")] == [False, True, True]
    for switch in "p200-p201", "p300-p301":
        view.press(switch)
        assert view.is_selected(switch)
    view.call("select", "p400-p401")
    expect(finding).to_be_empty()


def test_a_switch_inside_a_section_does_not_bound_it(screen):
    view = screen(grid("S-a; a-b fixed; b-c fixed; a-c open; c-d"))
    view.click("b")
    expect(view.page.locator(".finding .link")).to_have_text(["S-a", "c-d"])


def test_detail_comes_with_zoom_and_what_is_abnormal_is_always_there(screen):
    view = screen(rural())
    assert (len(view.symbols(".switch")), view.symbols(".bus")) == (6, [])
    assert view.page.locator(".lateral").count() == 0
    view.show(call=["h250"])
    assert (len(view.symbols(".bus")), view.page.locator(".lateral").count()) == (1, 1)
    view.page.mouse.move(*view.call("locate", "p450"))
    view.page.mouse.wheel(0, -1400)
    expect(view.page.locator(".label", has_text="h450")).to_be_visible()


def test_a_click_takes_a_switch_before_a_bus_and_nothing_that_is_not_drawn(screen):
    view = screen(rural())
    view.click("p301")
    assert view.is_selected("p300-p301")
    view.press("Schematic")
    view.click("h250")
    assert not view.page.locator(".ring").count()

    view = screen(grid(";".join(["S-a0", *(f"a{n}-a{n + 1}" for n in range(20))])))
    (x, y), (bus_x, _) = view.call("locate", "a4-a5"), view.call("locate", "a5")
    assert view.page.locator(".symbol.bus").count() == 21
    view.page.mouse.click((x + bus_x) / 2, y)
    assert view.is_selected("a4-a5")


def test_each_badge_has_a_shape_of_its_own(screen):
    view = screen(grid(CHAIN))
    view.show(**{badge: ["b"] for badge in get_args(Badge)})
    assert len(set(view.page.locator(".badges tspan").all_text_contents())) == 15
    view.show(call=["a"], patrol=["b"], work=["c"])
    assert set(view.page.locator(".badges").all_text_contents()) == set("☎P⚒")
    for entry in "☎ call", "P patrol", "⚒ work":
        expect(view.page.locator(".legend")).to_contain_text(entry)


def test_a_diagram_that_was_hidden_catches_up(screen):
    view = screen(rural(), hidden=True)
    view.call("centre", "h250")
    view.page.locator(".map").evaluate("box => { box.hidden = false; box.style.width = '500px'; }")
    expect(view.page.locator(".label", has_text="h250")).to_be_visible()
    assert view.call("locate", "h250")[0] == pytest.approx(6 + 250, abs=1)


def test_names_stay_text(screen):
    view = screen(changed(grid("S-a; S-b"), branches={"S-a": {"id": "<b>&amp;</b>"}}))
    view.press("Trace to source")
    view.click("a")
    assert "<b>&amp;</b>" in view.labels()
    expect(view.page.get_by_role("status")).to_have_text("Fed from S through <b>&amp;</b>.")
    expect(view.page.get_by_role("option", name="Feeder <b>&amp;</b>")).to_be_attached()
