"""Small loops without a switch, which real files hold where a lateral's open point was lost."""

from collections.abc import Callable

from .elements import Element

# A loop that carries more of the supply than this is a mesh, which a radial model cannot stand for.
_MINOR_SHARE = 0.05


def open_points(elements: list[Element], is_fixed: Callable[[Element], bool]) -> list[Element]:
    """Of each minor loop, the element that carries the least in the solved circuit.

    No switch lies on such a loop, so leaving that out changes nobody's supply in any state.
    """
    from scipy.cluster.hierarchy import DisjointSet

    def power_kva(element: Element) -> float:
        return float(abs(element.drawn_kva).sum())

    most_kva = _MINOR_SHARE * sum(power_kva(each) for each in elements if each.kind == "vsource")
    minor = [
        each
        for each in elements
        if len(each.buses) == 2 and each.joins_buses and each.conducts
        if power_kva(each) < most_kva and is_fixed(each)
    ]
    joined, direct, points = DisjointSet(), set(), []
    for element in sorted(minor, key=power_kva, reverse=True):
        pairs = {
            frozenset((bus, node) for bus in element.buses)
            for node in element.nodes[0][: element.phases]
        }
        for pair in pairs:
            for node in pair:
                joined.add(node)
        if all(pair not in direct and joined.connected(*pair) for pair in pairs):
            points.append(element)
            continue
        direct |= pairs
        for pair in pairs:
            joined.merge(*pair)
    return points
