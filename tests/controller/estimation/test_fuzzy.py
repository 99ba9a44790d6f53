"""Expected values are from Pereira (2000), chapters 2 and 3."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from relume.controller import Fuzzy
from relume.controller.estimation.labels import LOADING, VOLTAGE


def test_membership_is_one_half_at_one_spread():
    assert [Fuzzy(10, 2).membership(x) for x in (8, 10, 12, 16)] == [0.5, 1, 0.5, 0.1]
    assert [Fuzzy(10).membership(x) for x in (10, 10.1)] == [1, 0]


@pytest.mark.parametrize(
    ("one", "other", "height", "greater"),
    [
        (Fuzzy(400, 141), Fuzzy(300, 141), 0.89, False),
        (Fuzzy(48), Fuzzy(46.06, 6.98), 0.928, False),
        (Fuzzy(48), Fuzzy(34.52, 5.48), 0.14, True),
        (Fuzzy(395), Fuzzy(258, 54.117), 0.135, True),
    ],
)
def test_comparison(one, other, height, greater):
    assert one.overlap(other) == pytest.approx(height, abs=0.002)
    assert one.exceeds(other) == greater
    assert not other.exceeds(one)


def test_published_arithmetic_reproduces_the_published_voltage_drop():
    real_a = Fuzzy(23.06, 6.59) + Fuzzy(16.93, 2.66) + Fuzzy(40.98, 4.16)
    imaginary_a, r_ohm, x_ohm = Fuzzy(-41.04, 6.42), Fuzzy(0.10404), Fuzzy(0.16656)
    drop_v = real_a.narrow_product(r_ohm).narrow_difference(imaginary_a.narrow_product(x_ohm))
    assert (drop_v.m, drop_v.alpha) == pytest.approx((15.26, 0.33), abs=0.005)


def test_narrow_product_takes_the_nearer_corner():
    assert Fuzzy(10, 2).narrow_product(Fuzzy(5, 1)) == Fuzzy(50, 50 - 8 * 4)


def test_modulus_of_a_published_load():
    size_kva = Fuzzy(316.17, 99.04).modulus(Fuzzy(142.45, 31.27))
    assert (size_kva.m, size_kva.alpha) == pytest.approx((346.78, 103.86), abs=0.005)


numbers = st.builds(Fuzzy, st.floats(-100, 100), st.floats(0, 50))


@given(numbers, numbers, st.floats(-1, 1), st.floats(-1, 1))
def test_operators_never_understate_the_spread(a, b, along_a, along_b):
    x, y = a.m + along_a * a.alpha, b.m + along_b * b.alpha
    for result, value in ((a + b, x + y), (a - b, x - y), (a * b, x * y)):
        assert abs(value - result.m) <= result.alpha + 1e-9


def test_labels():
    assert [VOLTAGE.word(Fuzzy(v)) for v in (0.8, 0.92, 1, 1.08)] == [
        "very low",
        "low",
        "good",
        "high",
    ]
    assert [LOADING.word(Fuzzy(share)).split()[0] for share in (0, 0.6, 0.9, 1.02, 9)] == [
        *("lightly", "moderately", "heavily", "overloaded", "overloaded")
    ]
