"""Printing a switching order."""

from collections.abc import Sequence
from dataclasses import asdict

from ...controller.restoration.darkness import explain_darkness
from ...controller.restoration.plans import CheckedStep, Order, Outcome, SourceStep
from ...controller.restoration.problem import Problem
from ...controller.restoration.protection import protection_of
from ...grid.words import buses_named, counted
from .output import print_json, print_table, remark, say
from .verifying import Verification, print_verification, step_numbers


def print_order(
    problem: Problem,
    order: Order,
    solve_s: float,
    as_json: bool,
    verification: Verification | None = None,
) -> None:
    problem = problem.with_groups({each.branch: each.group for each in order.groups})
    outcome, dark = order.outcome, explain_darkness(problem, order.outcome)
    protection = protection_of(problem.network, problem.rules)
    assumed = protection.assumed if protection else []
    if order.failure:
        remark(order.failure)
    if as_json:
        proof = order.proof and order.proof._asdict() | {"optimal": order.proof.settles(outcome)}
        print_json(
            {"steps": [asdict(step) for step in order.steps]}
            | _figures(problem, outcome)
            | {"solve_s": solve_s, "proof": proof, "failure": order.failure, "notes": order.notes}
            | {"alternatives": [_figures(problem, each) for each in order.alternatives]}
            | {"dark": [asdict(each) for each in dark]}
            | {"groups": [asdict(each) for each in order.groups], "assumed": assumed}
            | {"sources": [asdict(each) for each in order.sources]}
            | {"warnings": problem.network.warnings}
            | ({"verified": verification.as_json(order)} if verification else {})
        )
        return

    print_steps(order.sequence)
    for change in order.groups:
        say(f"Before step {change.before_step}, {change}.", "bold")
        say(f"{change.reason} Put it back in group {change.was} after the repair.")
    total_kw, operations = problem.demand_kw.sum(), counted(outcome.operations, "operation")
    say(
        f"Supplies {outcome.supplied_kw:,.0f} of {total_kw:,.0f} kW with {operations} beyond "
        f"isolation, losing {outcome.flow.losses_kw:,.1f} kW. Planned in {1000 * solve_s:,.0f} ms.",
        "bold",
    )
    for note in order.notes:
        say(note)
    if order.alternatives:
        say("")
        _print_alternatives(problem, order)
    if dark:
        say("")
    for each in dark:
        say(f"Dark: {each.load_kw:,.0f} kW at {buses_named(each.buses)}. {each.why}")
    if assumed:
        say("")
        say(f"Assumed for the reach of protection: {' '.join(assumed)}")
    if verification and order.sequence:
        print_verification(order, verification)


def print_steps(steps: Sequence[CheckedStep | SourceStep]) -> None:
    if not steps:
        say("No switching is needed, or possible.")
        return
    print_table(
        [">#", "Step", "Why", ">Picks up, kW", ">Lowest pu", ">Loading"],
        [
            (
                number,
                f"{step.action} {step.target}",
                step.reason,
                f"{step.picked_up_kw:,.0f}" if step.picked_up_kw else "",
                f"{step.v_min_pu:.3f}",
                f"{step.max_loading:.0%}" if step.max_loading else "",
            )
            for number, step in zip(step_numbers(steps), steps, strict=True)
        ],
    )
    say("")


def _print_alternatives(problem: Problem, order: Order) -> None:
    rows = []
    for outcome in order.alternatives:
        plan = problem.plan(outcome.closed)
        moves = [f"open {each}" for each in plan.open] + [f"close {each}" for each in plan.close]
        moves += [f"start {each.source}" for each in outcome.islands]
        figures = f"{outcome.supplied_kw:,.0f}", f"{outcome.flow.losses_kw:,.1f}"
        rows.append((", ".join(moves) or "nothing", *figures, f"{outcome.flow.v_min_pu:.3f}"))
    print_table(
        ["Alternatives, after isolation", ">Supplies, kW", ">Losses, kW", ">Lowest pu"], rows
    )


def _figures(problem: Problem, outcome: Outcome) -> dict[str, object]:
    plan = problem.plan(outcome.closed)
    return {
        "open": plan.open,
        "close": plan.close,
        "supplied_kw": outcome.supplied_kw,
        "weighted_kw": outcome.weighted_kw,
        "operations": outcome.operations,
        "cost": outcome.cost,
        "losses_kw": outcome.flow.losses_kw,
        "v_min_pu": outcome.flow.v_min_pu,
        "islands": [asdict(each) for each in outcome.islands],
    }
