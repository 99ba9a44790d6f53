"""Fused feeders with failure data, for the tests of reliability."""

import numpy as np

from decks import deck
from support import grid

_HEAD = """
new circuit.fused basekv=12.47 bus1=sub mvasc3=130 mvasc1=130
new linecode.oh nphases=3 units=km r1=0.2 x1=0.4 r0=0.5 x0=1.2 c1=0 c0=0 normamps=500
"""
_BREAKER = """
new relay.head monitoredobj=line.m1 type=current phasecurve=very_inv phasetrip=600 shots=1
new energymeter.head element=line.m1
"""
# By lateral: the main section before it and its own length, in km; its customers; and its kW.
_WORKED = {"a": (2, 1, 500, 1000), "b": (3, 2, 300, 700), "c": (1, 3, 200, 400)}


def _line(name, start, end, km, rate, repair_h):
    failures = f"faultrate={rate} pctperm=100 repair={repair_h}"
    return f"new line.{name} bus1={start} bus2={end} linecode=oh length={km} units=km {failures}"


def _load(bus, customers, kw):
    return f"new load.{bus} bus1={bus} kv=12.47 kw={kw} pf=0.95 numcust={customers}"


def _fuse(line):
    return f"new fuse.{line} monitoredobj=line.{line} fusecurve=tlink ratedcurrent=65"


def worked_deck():
    """Three main sections behind one breaker, each with a fused lateral at its end."""
    lines, above = [], "sub"
    for n, (bus, (main_km, km, customers, kw)) in enumerate(_WORKED.items(), start=1):
        lines += [_line(f"m{n}", above, above := f"n{n}", main_km, 0.1, 4)]
        lines += [_line(f"l{bus}", above, bus, km, 0.25, 2), _fuse(f"l{bus}")]
        lines += [_load(bus, customers, kw)]
    return deck(_HEAD, *lines, _BREAKER)


def random_deck(seed, buses=60):
    """A tree with fuses behind fuses, whose lines all differ in rate and repair."""
    rng, lines = np.random.default_rng(seed), [_line("m1", "sub", "n1", 1, 0.1, 4)]
    for n in range(2, buses + 1):
        km, rate, repair_h = rng.uniform([0.1, 0.02, 1], [1, 0.3, 8]).round(3)
        lines.append(
            _line(f"m{n}", f"n{rng.integers(max(1, n - 8), n)}", f"n{n}", km, rate, repair_h)
        )
        lines += [_fuse(f"m{n}")] * (rng.random() < 0.35)
        lines.append(_load(f"n{n}", rng.integers(1, 40), rng.integers(5, 40)))
    return deck(_HEAD, *lines, _BREAKER)


def worked_grid(switches=None, tie=None, head="", scale=1):
    """The worked feeder, with all rates times `scale`.

    The others are further columns, as `grid` takes them: of a switch that heads the second and the
    third section, of a tie at the far end, and of the breaker's line. None is for no such device.
    """
    rows, buses, above = [], {}, "S"
    for n, (bus, (main_km, km, customers, kw)) in enumerate(_WORKED.items(), start=1):
        if n > 1 and switches is not None:
            rows.append(f"{above}-{(above := f'k{n}')} failures_per_year=0 length_km=0 {switches}")
            buses[above] = 0
        main = f"failures_per_year={0.1 * main_km * scale} repair_h=4 length_km={main_km}"
        rows.append(f"{above}-{(above := f'n{n}')} fixed {main} {head * (n == 1)}")
        lateral = f"failures_per_year={0.25 * km * scale} repair_h=2 length_km={km}"
        rows.append(f"{above}-{bus} fixed protection=fuse {lateral}")
        buses |= {above: 0, bus: {"p_kw": kw, "customers": customers}}
    if tie is not None:
        rows += ["S2-far fixed failures_per_year=0", f"far-n3 open length_km=0 {tie}"]
    return grid("\n".join(rows), **buses, far=0)
