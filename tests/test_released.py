"""A program written against the released interface keeps working. Anything may be added to it."""

import interface
import pytest
from interface import as_text, breaks, parse

from support import DATA


def case(part):
    marks = [pytest.mark.slow] * (part is interface.json_keys_of_processes)
    return pytest.param(part, id=part.__name__, marks=marks)


@pytest.mark.parametrize("part", [case(part) for part in interface.PARTS])
def test_what_was_released_is_still_there(part):
    released = parse((DATA / "released" / f"{part.__name__}.txt").read_text(encoding="utf-8"))
    assert released
    assert breaks(released, parse(as_text(part()))) == []


@pytest.mark.parametrize(
    ("then", "allowed", "broken"),
    [
        ("grid has: a b", "grid has: c b a", "grid has: a"),
        ("grid has: a", "grid has: a", "sim has: a"),
        ("$ has: kw:number", "$ has: kw:number kw:null", "$ has: kw:string"),
        ("$ has: proof", "$ has: proof:object", "$ has: proofs"),
        ("mode allows: on off", "mode allows: off on auto", "mode allows: on"),
        ("f takes: a b", "f takes: a b c", "f takes: b a"),
        ("f takes: a b", "f takes: a b", "f takes: a c b"),
        ("f needs: a", "f needs:", "f needs: a b"),
        ("f needs:", "f needs:", "f needs: a"),
        ("topic is: x/y", "topic is: x/y", "topic is: x/y/z"),
    ],
)
def test_an_addition_is_told_from_a_break(then, allowed, broken):
    assert breaks(parse(then), parse(allowed)) == []
    assert len(breaks(parse(then), parse(broken))) == 1
