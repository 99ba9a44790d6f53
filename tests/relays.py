"""Networks with protection settings, and their reach by sequence impedances, for tests."""

from math import sqrt

from relume.grid import Network
from relume.grid.settings import Setting
from support import changed, grid

_MAIN, _THIN = (0.19, 0.39, 0.48, 1.20), (0.70, 0.48, 1.00, 1.60)
_LINES = {
    "Sw-w1": (_MAIN, 2.2),
    "w1-w2": (_THIN, 4.0),
    "w2-w3": (_THIN, 2.5),
    "Se-e1": (_MAIN, 2.0),
    "e1-e2": (_THIN, 5.0),
    "e2-w3": (_THIN, 1.5),
}
_KW = {"w1": 150, "w2": 100, "w3": 250, "e1": 2400, "e2": 200}


def relay(branch, phase_a, ground_a=None, **keys):
    pickups = {"phase": phase_a, "ground": ground_a}
    return [Setting(branch=branch, element=e, pickup_a=a, **keys) for e, a in pickups.items() if a]


def with_settings(network, *devices):
    settings = [each for device in devices for each in device]
    return Network(**network.model_dump() | {"protection_settings": settings})


def transfer(*devices, buses=None, branches=None):
    """Two feeders and a tie. By default both relays pick up at 560 A, and 420 A to ground.

    From the east, OpenDSS gives these line-line and line-ground currents: 866.2 and 719.4 A at w3,
    671.0 and 557.4 A at w2, and 492.5 and 409.5 A at w1.
    """
    lines = [
        f"{name} r_ohm={r * km} x_ohm={x * km} r0_ohm={r0 * km} x0_ohm={x0 * km}"
        for name, ((r, x, r0, x0), km) in _LINES.items()
    ]
    source = {"sc_mva": 12.47**2 / abs(0.15 + 1.2j), "sc_x_r": 8, "sc_x0_x1": 1}
    loads = {bus: {"p_kw": kw, "q_kvar": 0.3 * kw} for bus, kw in _KW.items()}
    network = grid("; ".join(lines) + " open", kv=12.47, Sw=source, Se=source, **loads)
    devices = devices or [relay("Se-e1", 560, 420)]
    return with_settings(changed(network, buses, branches), relay("Sw-w1", 560, 420), *devices)


def multiples(network, closed):
    """By live bus: the worst fault over its best pickup, with sources and Z0 as assumed."""
    pickups = {(s.branch, s.element): s.pickup_a for s in network.protection_settings}
    found, sources = {}, [bus for bus in network.buses if bus.kind == "source"]
    kv = sources[0].kv
    behind = kv**2 / 150 * (1 + 8j) / abs(1 + 8j)
    waiting = [(bus.id, 0j, ()) for bus in sources]
    for bus, line, way in waiting:
        if way:
            z1, z0, v = behind + line, behind + 3 * line, 1000 * kv / sqrt(3)
            phase_a, ground_a = (
                min(pickups.get((branch, element), 1e99) for branch in way)
                for element in ("phase", "ground")
            )
            line_line_a, line_ground_a = sqrt(3) * v / abs(2 * z1), 3 * v / abs(2 * z1 + z0)
            found[bus] = min(line_line_a / phase_a, line_ground_a / min(phase_a, ground_a))
        for each in network.branches:
            ends = {each.from_bus, each.to_bus}
            if each.id in closed and bus in ends and each.id not in way:
                z = line + complex(each.r_ohm, each.x_ohm)
                waiting.append(((ends - {bus}).pop(), z, (*way, each.id)))
    return found
