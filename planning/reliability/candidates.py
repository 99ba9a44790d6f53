"""Every place for one more device, in the order of what it might save if capacity were no limit."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...grid.arrays import Indices, Mask, Reals
from ...grid.geography import geography_of
from ...grid.topology import Tree
from ...scada.durations import LONGEST_MOMENTARY_S, MINUTE_S
from .devices import Device, Kind, three_phase
from .effects import Effect, FailureModes, sections

_MOST_TIE_ENDS = 400
_LOW_VOLTAGE_KV = 1.0


class Candidate(NamedTuple):
    """A device, and a rough figure for the customer minutes that it saves in a year."""

    promise: float
    device: Device
    place: int
    """Its section, or its switch. Only the most promising of each place is kept."""


class Screen:
    """It goes by the tree alone. Arrays by bus stand for the branch that feeds the bus."""

    def __init__(self, modes: FailureModes, effects: list[Effect]) -> None:
        self._network, self._basis = modes.network, modes.basis
        self._circuit = circuit = modes.network.circuit
        self._effects = [each for each in effects if len(each.out)]
        self._tree = Tree(circuit, circuit.normally_closed)
        self._section = sections(modes.network)
        depth = self._tree.sum_above(np.ones(circuit.branch_count))
        upward = depth[circuit.from_bus] > depth[circuit.to_bus]
        self._lower_end: Indices = np.where(upward, circuit.from_bus, circuit.to_bus)
        self._ties = np.flatnonzero(circuit.switch & ~circuit.normally_closed & ~circuit.locked)

    def best(self, kind: Kind, longest_tie_km: float) -> list[Candidate]:
        found = self._new_ties(longest_tie_km) if kind == "tie" else self._in_line(kind)
        if kind == "remote_switch":
            found = [*found, *self._motorised_ties()]
        by_place: dict[int, Candidate] = {}
        joined: set[frozenset[int]] = set()
        for each in sorted(found, key=lambda each: -round(each.promise, 6)):
            if each.promise < 1e-6 or each.place in by_place:
                continue
            # A tie is found from both of its ends.
            far = self._section[self._network.bus_index(each.device.to_bus or each.device.bus)]
            if (ends := frozenset([each.place, far])) not in joined:
                by_place[each.place] = each
                joined.add(ends)
        return list(by_place.values())

    def _in_line(self, kind: Kind) -> Iterator[Candidate]:
        circuit, promise = self._circuit, np.zeros(self._circuit.bus_count)
        for effect in self._effects:
            promise += self._promise_in_line(effect, kind)
        has_it = circuit.recloser if kind == "recloser" else circuit.remote
        barred = has_it | circuit.fuse | circuit.locked | circuit.upstream | circuit.transforms
        barred[[each for group in circuit.parallel_groups for each in group]] = True
        barred[[self._network.branch_index(each.branch) for each in self._network.regulators]] = (
            True
        )
        for bus in np.flatnonzero(promise > 0).tolist():
            if (branch := int(self._tree.feeding_branch[bus])) >= 0 and not barred[branch]:
                at, upgrade = (
                    circuit.bus_ids[circuit.far_end(branch, bus)],
                    bool(circuit.operable[branch]),
                )
                device = Device(kind, at, circuit.branch_ids[branch], upgrade)
                yield Candidate(
                    promise[bus], device, -1 - branch if upgrade else self._section[bus]
                )

    def _promise_in_line(self, effect: Effect, kind: Kind) -> Reals:
        """It spares those above it the faults below, and lets a tie feed those below the rest."""
        tree, circuit, basis = self._tree, self._circuit, self._basis
        promise, recloses = np.zeros(circuit.bus_count), kind == "recloser"
        for customers, minutes in self._waits(effect, 0 if recloses else basis.remote_switching_s):
            still_out = 0 if recloses and effect.temporary else tree.sum_below(customers)
            promise += self._below(effect, minutes) * (customers.sum() - still_out)
        share_below = self._below(effect, effect.per_year) / effect.per_year.sum()
        dark, by_tie = self._dark(effect), np.zeros(circuit.bus_count)
        for ties, after_s in (
            (self._ties, basis.manual_switching_s),
            (self._ties[circuit.remote[self._ties]], basis.remote_switching_s),
        ):
            leading_in = ties[circuit.leaving(dark)[ties]]
            ends = np.append(circuit.from_bus[leading_in], circuit.to_bus[leading_in])
            if len(ends):
                fed = (
                    tree.sum_below(np.bincount(ends, minlength=circuit.bus_count) * dark * 1.0) > 0
                )
                by_tie = np.maximum(by_tie, fed * tree.sum_below(self._saved(effect, after_s)))
        return promise + (1 - share_below) * by_tie

    def _motorised_ties(self) -> Iterator[Candidate]:
        circuit, promise = self._circuit, np.zeros(self._circuit.branch_count)
        for effect in self._effects:
            switched = effect.out[np.isfinite(effect.back_s)]
            saved = self._saved(effect, self._basis.remote_switching_s)[switched].sum()
            promise += saved * circuit.leaving(self._dark(effect))
        for tie in self._ties[~(circuit.remote | circuit.fuse)[self._ties]].tolist():
            at, name = circuit.bus_ids[circuit.from_bus[tie]], circuit.branch_ids[tie]
            yield Candidate(float(promise[tie]), Device("remote_switch", at, name, True), -1 - tie)

    def _new_ties(self, longest_km: float) -> Iterator[Candidate]:
        """From where healthy load waits for a repair, to where there is supply meanwhile."""
        circuit, geography = self._circuit, geography_of(self._network)
        feeding, gains = self._tree.feeding_branch, [*map(self._stranded, self._effects)]
        fit = self._tree.reached & ((feeding < 0) | three_phase(self._network)[feeding])
        fit &= circuit.kv > (
            _LOW_VOLTAGE_KV if (circuit.kv[fit] > _LOW_VOLTAGE_KV).mean() > 0.1 else 0
        )
        by_bus: dict[int, list[tuple[Effect, float]]] = {}
        for effect, gain in zip(self._effects, gains, strict=True):
            for bus in effect.stranded[fit[effect.stranded] & (gain > 0)].tolist():
                by_bus.setdefault(bus, []).append(
                    (effect, float(gain[effect.stranded.searchsorted(bus)]))
                )
        starts = sorted(by_bus, key=lambda bus: -sum(gain for _, gain in by_bus[bus]))
        for bus in starts[:: 1 + len(starts) // _MOST_TIE_ENDS]:
            promise, road_km = np.zeros(circuit.bus_count), geography.road_km(bus)
            for effect, gain in by_bus[bus]:
                promise += gain
                promise[effect.out[np.isinf(effect.back_s)]] -= gain
            promise *= fit & (road_km <= longest_km) & (circuit.kv == circuit.kv[bus])
            promise[[circuit.far_end(each, bus) for each in circuit.branches_at(bus)]] = 0
            end = int(np.lexsort([road_km, -promise.round(6)])[0])
            names, km = circuit.bus_ids, round(float(road_km[end]), 3)
            device = Device("tie", names[bus], to_bus=names[end], length_km=km)
            # Of two that promise the same, the shorter comes first.
            yield Candidate(promise[end] * (1 - 1e-4 * km), device, self._section[bus])

    def _stranded(self, effect: Effect) -> Reals:
        """By each of its stranded buses: what is saved if all that it is joined to is fed."""
        circuit, dark = self._circuit, np.zeros(self._circuit.bus_count, bool)
        if not len(effect.stranded):
            return np.zeros(0)
        dark[effect.stranded] = True
        tops = circuit.leaving(dark) & circuit.normally_closed
        island = self._tree.nearest_above(tops)[effect.stranded]
        saved = self._saved(effect, self._basis.remote_switching_s)[effect.stranded]
        return np.bincount(island, saved).astype(float)[island]

    def _saved(self, effect: Effect, after_s: float) -> Reals:
        """By bus: its customer minutes a year, beyond those if it were back `after_s`."""
        saved = np.zeros(self._circuit.bus_count)
        for customers, minutes in self._waits(effect, after_s):
            saved += customers * minutes.sum()
        return saved

    def _waits(self, effect: Effect, after_s: float) -> Iterator[tuple[Reals, Reals]]:
        """The customers by bus who are back together, and by faulted branch what each saves."""
        for back_s in np.unique(effect.back_s):
            buses, customers = (
                effect.out[effect.back_s == back_s],
                np.zeros(self._circuit.bus_count),
            )
            customers[buses] = self._circuit.customers[buses]
            lasts_s = np.minimum(back_s, effect.repair_s)
            now_s, then_s = (
                each * (each > LONGEST_MOMENTARY_S) for each in (lasts_s, lasts_s.clip(max=after_s))
            )
            yield customers, (now_s - then_s) / MINUTE_S * effect.per_year

    def _below(self, effect: Effect, by_faulted_branch: Reals) -> Reals:
        ends, bus_count = self._lower_end[effect.branches], self._circuit.bus_count
        return self._tree.sum_below(np.bincount(ends, by_faulted_branch, bus_count).astype(float))

    def _dark(self, effect: Effect) -> Mask:
        dark = np.zeros(self._circuit.bus_count, bool)
        dark[effect.out] = True
        return dark
