"""Fault location, with indicators as fuzzy evidence.

Each place beyond a tripped breaker is as possible as the story that puts the fault there: every
indicator that must have missed, or lied, makes it less so, as does a relay's current that does not
fit. All places at least half as possible as the best are suspect.

Indicators stay set until supply returns or a crew resets them. So the field holds the evidence,
and a controller that has just started finds the same faults as one that saw the trip.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from math import log

import numpy as np

from ...grid.arrays import Mask, Reals
from ...grid.faults import Site, pointed_at
from ...grid.topology import Tree
from ...grid.words import buses_named, listed
from ..frontend.picture import Picture

MISS = 0.3
LIE = 0.2
_SUSPECT_FROM = 0.5


@dataclass(frozen=True)
class Suspicion:
    """The places of which one is thought to hold a fault."""

    sites: tuple[Site, ...]
    witness: int
    """The last indicator on the way there. The suspicion stands as long as its flag does."""
    flagged_s: float
    in_order: bool = False
    """Whether a measured current has ranked the sites, the most possible first."""
    rest: tuple[Site, ...] = ()
    """Ruled out by that current, but not parted from the sites by a switch."""


@dataclass(frozen=True)
class Diagnosis:
    """What one fault current, through one open breaker or switch, points to."""

    suspicions: tuple[Suspicion, ...]
    reason: str
    evidence: Mask
    """The branches that were weighed."""
    flagged_s: float
    unheard: Mask
    """Indicators that could change the diagnosis, but have not reported since."""


class FaultLocator:
    """Turns the indicators' flags into suspicions, and keeps those while they stand."""

    def __init__(self, picture: Picture) -> None:
        self._picture = picture
        self._weighed_until_s = np.full(picture.circuit.branch_count, -np.inf)
        self._suspicions: list[Suspicion] = []

    def faults(self) -> frozenset[Site]:
        """Everything that must be kept dark: suspected, found by a crew, or a dead source."""
        picture = self._picture
        dead_sources = picture.circuit.sources[picture.source_pu == 0].tolist()
        suspected = (site for suspicion in self.suspicions() for site in suspicion.sites)
        return frozenset([*suspected, *picture.found, *(Site("bus", bus) for bus in dead_sources)])

    def suspicions(self) -> list[Suspicion]:
        self._suspicions = list(filter(self._stands, self._suspicions))
        return self._suspicions

    def diagnoses(self) -> list[Diagnosis]:
        """From flags that have not been weighed yet. They may change until they are accepted."""
        picture = self._picture
        return [
            _Inquiry(picture, entry, status.flagged_s or 0.0).diagnosis()
            for entry, status in sorted(picture.unusual.items())
            if status.indicator != "clear" and not (picture.closed[entry] or status.reclosing)
            if (status.flagged_s or 0.0) > self._weighed_until_s[entry]
        ]

    def accept(self, diagnoses: list[Diagnosis]) -> None:
        for diagnosis in diagnoses:
            until_s = self._weighed_until_s
            until_s[diagnosis.evidence] = np.maximum(
                until_s[diagnosis.evidence], diagnosis.flagged_s
            )
            self._suspicions += [
                each for each in diagnosis.suspicions if each not in self._suspicions
            ]

    def _stands(self, suspicion: Suspicion) -> bool:
        picture, circuit = self._picture, self._picture.circuit
        flag = picture.unusual.get(suspicion.witness)
        if flag is None or flag.flagged_s != suspicion.flagged_s:
            return False
        buses = [bus for site in suspicion.sites for bus in site.buses(circuit, picture.closed)]
        live, statuses = picture.live(), picture.unusual.values()
        tripped = any(each.tripped and each.flagged_s == flag.flagged_s for each in statuses)
        if tripped and live[buses].any():
            # A fuse may have blown unseen, so supply through one does not outweigh a trip.
            live = live & Tree(circuit, picture.closed & ~circuit.fuse).reached
        return not (live & ~circuit.is_source)[buses].any()


class _Inquiry:
    """The weighing of all the flags that one fault current set."""

    def __init__(self, picture: Picture, entry: int, flagged_s: float) -> None:
        self._picture, self._circuit = picture, picture.circuit
        self._entry, self._flagged_s = entry, flagged_s
        self._pointing = {
            branch: pointed_at(picture.circuit, branch, status.indicator)
            for branch, status in picture.unusual.items()
            if status.indicator != "clear" and (status.flagged_s or 0.0) == flagged_s
        }
        first = self._pointing[entry]
        self._tree = Tree(self._circuit, picture.closed, [first.row] if first.kind == "bus" else [])
        self._flagged = np.zeros(self._circuit.branch_count, bool)
        self._flagged[list(self._pointing)] = True
        recorded_s, by_current = picture.by_current.get(entry, (None, None))
        self._by_current = by_current if recorded_s == flagged_s else None

    def diagnosis(self) -> Diagnosis:
        circuit, picture = self._circuit, self._picture
        evidence = circuit.touching(self._tree.reached) & picture.closed
        evidence[self._entry] = True
        silent = circuit.indicator & ~self._flagged & (picture.heard_s <= self._flagged_s)
        possible = dict(
            self._candidates(circuit.indicator & ~(self._flagged | silent | picture.blind))
        )
        if (by_current := self._by_current) is not None:
            for site in possible:
                ends = [site.row] if site.kind == "bus" else list(circuit.ends(site.row))
                possible[site] += log(by_current[ends].max())
            possible = dict(sorted(possible.items(), key=lambda each: -each[1]))
        best = max(possible.values())
        by_witness: dict[int, list[Site]] = defaultdict(list)
        last_flag = self._tree.nearest_above(self._flagged)
        for site, score in possible.items():
            # What lies beyond another open switch gets an inquiry of its own.
            inside = site.kind == "branch" or self._tree.reached[site.row]
            if inside and score >= best + log(_SUSPECT_FROM):
                witness = site.row if site.kind == "branch" else int(last_flag[site.row])
                by_witness[self._entry if witness < 0 else witness].append(site)
        suspicions = tuple(
            Suspicion(tuple(sites), witness, self._flagged_s)
            if by_current is None
            else Suspicion(
                tuple(sites), witness, self._flagged_s, True, self._rest(sites, possible)
            )
            for witness, sites in by_witness.items()
        )
        return Diagnosis(
            suspicions, self._reason(suspicions), evidence, self._flagged_s, evidence & silent
        )

    def _rest(self, suspects: list[Site], ranked: Iterable[Site]) -> tuple[Site, ...]:
        """It stays dark with the suspects, and so may gain a fault that no relay sees."""
        circuit, buses = self._circuit, [site.row for site in suspects if site.kind == "bus"]
        joined = Tree(circuit, self._picture.closed & ~circuit.operable, buses).reached.copy()
        joined[buses] = False
        return tuple(site for site in ranked if site.kind == "bus" and joined[site.row])

    def _candidates(self, clear: Mask) -> Iterator[tuple[Site, float]]:
        """Each place, with the logarithm of its possibility, up to a constant."""
        circuit, tree = self._circuit, self._tree
        passing: Reals = np.where(clear, log(MISS), 0.0)
        for branch, site in self._pointing.items():
            if site.kind == "bus":
                downwards = tree.feeding_branch[site.row] == branch
                passing[branch] = -log(LIE) if downwards else log(LIE)
        score = np.where(tree.reached, tree.sum_above(passing), -np.inf)
        for bus in tree.buses.tolist():
            yield Site("bus", bus), float(score[bus])
        for branch, site in self._pointing.items():
            reach = score[list(circuit.ends(branch))].max()
            if branch == self._entry:
                reach = 0.0
            if reach > -np.inf and not (site.kind == "bus" and tree.reached[site.row]):
                yield site, reach - log(LIE)

    def _reason(self, suspicions: tuple[Suspicion, ...]) -> str:
        circuit = self._circuit

        def place(suspicion: Suspicion) -> str:
            names = [site.name(circuit) for site in suspicion.sites]
            if suspicion.sites[0].kind == "branch":
                return f"on branch {names[0]}"
            return f"in the section of {buses_named(names)}"

        if len(suspicions) != 1:
            places = listed([place(each) for each in suspicions]).replace(", in", ", or in")
            return f"The indicators disagree: the fault may be {places}. All of it is suspect."
        (only,) = suspicions
        if only.sites[0].kind == "branch":
            return f"The fault is {place(only)}: its current went in at one end and not out."
        passed = circuit.branch_ids[only.witness]
        why = f"The fault is {place(only)}: its current passed {passed}, and none beyond shows it."
        if only.in_order and len(only.sites) > 1:
            return f"{why} Its size fits bus {only.sites[0].name(circuit)} best."
        return why
