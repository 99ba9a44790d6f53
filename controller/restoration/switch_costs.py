"""How readily each switch should be used: the fuzzy priority index OP of Pereira (2000)."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import datetime
from functools import cache
from math import prod, sqrt

import numpy as np

from ...grid.arrays import Reals
from ...grid.flow.solving import Flow
from ...grid.network import Answers, Network
from ...grid.topology import Tree
from ...scada.protocol.patterns import WORKING_DAYS, hour_of_week
from ...scada.protocol.rules import Rules
from ..estimation.fuzzy import Fuzzy
from .situation import Period, Situation

_GOOD_VOLTAGE_SPREAD_PU = 0.025
_LATELY_MOVED = 2.0
_WORKING_HOURS = (7, 19)
_AWKWARDNESS: dict[Period, float] = {"day": 0.0, "weekend": 0.6, "night": 1.0}
_SHARES = np.linspace(0, 1, 11)

# Customers behind the switch, and the hour, give the cost. Some rule fires for every input.
_RULES = {
    ("few", "handy"): "lowest",
    ("few", "awkward"): "low",
    ("some", "handy"): "low",
    ("some", "awkward"): "fair",
    ("many", "handy"): "high",
    ("many", "awkward"): "highest",
}
_TRIANGLES = {
    "few": (0, 0, 0.5),
    "some": (0, 0.5, 1),
    "many": (0.5, 1, 1),
    "handy": (0, 0, 1),
    "awkward": (0, 1, 1),
    "lowest": (0, 0, 0.25),
    "low": (0, 0.25, 0.5),
    "fair": (0.25, 0.5, 0.75),
    "high": (0.5, 0.75, 1),
    "highest": (0.75, 1, 1),
}


def period_at(start: datetime, t_s: float) -> Period:
    day, hour = divmod(hour_of_week(start, t_s), 24)
    if day >= WORKING_DAYS:
        return "weekend"
    return "day" if _WORKING_HOURS[0] <= hour < _WORKING_HOURS[1] else "night"


def costs_for(situation: Situation, rules: Rules, normal: Flow) -> Reals:
    """By branch: the network's own cost, or else from 1 to 2 by OP; more if it has just moved."""
    network = situation.network
    cost = network.circuit.switch_cost
    if rules.switch_costs == "fuzzy" and situation.faults and (cost == 1).all():
        # In steps, so that losses still decide between switches that are much alike.
        cost = 1 + priority_index(network, situation.period, normal).round(1)
    if situation.lately_moved is None:
        return cost
    return cost * np.where(situation.lately_moved, _LATELY_MOVED, 1)


def priority_index(network: Network, period: Period, normal: Flow) -> Reals:
    """OP by branch; lower is better. Expense counts the more, the poorer the voltage there."""
    circuit = network.circuit
    off_nominal = np.nan_to_num(abs(normal.v_pu - 1), nan=1.0)
    worse_end = np.maximum(off_nominal[circuit.from_bus], off_nominal[circuit.to_bus])
    quality = 1 / (1 + (worse_end / _GOOD_VOLTAGE_SPREAD_PU) ** 2)
    return (1 - quality) * expense(network, period)


def expense(network: Network, period: Period) -> Reals:
    """Membership of "very expensive" by branch: from operators' answers, or else the rule base."""
    expensive = _by_rules(network, period)
    for branch, answers in _answers_in(network.questionnaire, period).items():
        cheap = agreement((each.cheap, each.asked) for each in answers)
        dear = agreement((each.expensive, each.asked) for each in answers)
        expensive[network.branch_index(branch)] = dear.m * (1 - cheap.m)
    return expensive


def agreement(votes: Iterable[tuple[int, int]]) -> Fuzzy:
    """The probabilistic sum over factors of yes ÷ asked, with its sampling error as the spread."""
    factors = [Fuzzy(yes / asked, sqrt(yes * (asked - yes) / asked**3)) for yes, asked in votes]
    return Fuzzy(1) - prod((Fuzzy(1) - factor for factor in factors), start=Fuzzy(1))


def _answers_in(questionnaire: Iterable[Answers], period: Period) -> dict[str, list[Answers]]:
    """By switch, one row a factor: that for the period, or else that for always."""
    by_factor: dict[str, dict[str, Answers]] = defaultdict(dict)
    for wanted in ("always", period):
        for answers in questionnaire:
            if answers.period == wanted:
                by_factor[answers.branch][answers.factor] = answers
    return {branch: list(rows.values()) for branch, rows in by_factor.items()}


def _by_rules(network: Network, period: Period) -> Reals:
    circuit = network.circuit
    below = Tree(circuit, circuit.normally_closed).sum_below(circuit.customers.astype(float))
    at_stake = np.minimum(below[circuit.from_bus], below[circuit.to_bus])
    return np.interp(at_stake / max(at_stake.max(), 1), _SHARES, _rule_table(period))


@cache
def _rule_table(period: Period) -> Reals:
    """Expense at each of `_SHARES` of customers, by min-max inference and the centroid."""
    from skfuzzy import centroid, interp_membership, trimf

    scale = np.linspace(0, 1, 101)
    shapes = {word: trimf(scale, corners) for word, corners in _TRIANGLES.items()}

    def infer(*inputs: float) -> float:
        conclusions = [
            np.fmin(
                shapes[cost],
                min(
                    interp_membership(scale, shapes[word], value)
                    for word, value in zip(premises, inputs, strict=True)
                ),
            )
            for premises, cost in _RULES.items()
        ]
        return centroid(scale, np.max(conclusions, axis=0))

    return np.array([infer(share, _AWKWARDNESS[period]) for share in _SHARES])
