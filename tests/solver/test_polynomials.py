"""The search within a step, against NumPy's roots."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numba import njit
from numpy.polynomial import Polynomial

from epistrata.solver.polynomials import highest_point
from epistrata.solver.series import ORDER

LENGTH = 10.0
# Whole days, which are further apart than the search's looks.
TURNS = st.lists(st.integers(-2, 12), max_size=5, unique=True)


@njit
def search(coefficients, floor, level):
    return highest_point(coefficients, LENGTH, floor, level)


def turning_at(days, sign):
    """The polynomial, its coefficients for the solver, and the days on which it can be highest."""
    curve = (sign * Polynomial.fromroots(days) if days else Polynomial(sign)).integ()
    coefficients = np.pad(curve.coef, (0, ORDER + 1 - len(curve.coef)))
    return curve, coefficients, np.clip([0, *days, LENGTH], 0, LENGTH)


@given(TURNS, st.sampled_from([-1.0, 1.0]))
def test_the_peak_is_at_a_turn_or_an_end(days, sign):
    curve, coefficients, candidates = turning_at(days, sign)
    day, height = search(coefficients, -np.inf, np.inf)
    assert height == pytest.approx(curve(candidates).max(), abs=1e-8)
    assert height == pytest.approx(curve(day), abs=1e-8)


@given(TURNS, st.sampled_from([-1.0, 1.0]), st.sampled_from([0.137, 0.613, 0.99999, 1.00001]))
def test_the_first_crossing_is_found_even_if_the_curve_comes_back_at_once(days, sign, part):
    curve, coefficients, candidates = turning_at(days, sign)
    level = part * max(curve(candidates).max(), 0.01)
    roots = [
        root.real for root in (curve - level).roots() if abs(root.imag) < 1e-9 and 0 <= root.real <= LENGTH
    ]
    day, height = search(coefficients, level, level)
    assert (height >= level) == bool(roots)
    if roots:
        assert day == pytest.approx(min(roots), abs=1e-6)
