"""Peaks and crossings within a step.

A step can last weeks, so a share can cross a level and come back within one. The search therefore looks
along the step's polynomial, and stops at each of its maxima.
"""

from .arrays import Array, Mask
from .compiling import inner
from .lanes import in_lanes, sum_of
from .series import EXTINCT, ORDER

_LOOKS = 16  # in a step; the polynomial is taken to turn at most once between two
_HALVINGS = 50


@inner
def add_up(state: Array, compartments: Mask, share: Array, sign: float, polynomial: Array) -> None:
    """The series of ``sign`` times the share of the whole population that is in these compartments."""
    shares, coefficients = in_lanes(share), in_lanes(state)
    for k in range(ORDER + 1):
        total = 0.0
        for compartment in range(len(compartments)):
            if compartments[compartment]:
                for group in range(len(shares)):
                    total += shares[group] * coefficients[k, compartment * len(shares) + group]
        polynomial[k] = sign * sum_of(total)


@inner
def value_and_slope(polynomial: Array, day: float) -> tuple[float, float]:
    """By Horner's rule."""
    value = slope = 0.0
    for k in range(ORDER, -1, -1):
        slope = slope * day + value
        value = value * day + polynomial[k]
    return value, slope


@inner
def highest_point(polynomial: Array, length: float, floor: float, level: float) -> tuple[float, float]:
    """The day and the height of the polynomial's highest point, up to where it first reaches ``level``.

    If it is sure to stay below ``floor``, as in most steps, there is no search and the answer is day 0.
    For a peak, the floor is the peak so far and the level is infinite. For a crossing, both are the level.
    """
    gain = 0.0  # a bound on how far it can rise
    for k in range(ORDER, 0, -1):
        gain = max(gain + polynomial[k], 0.0) * length
    day, best_day, best, slope = 0.0, 0.0, polynomial[0], polynomial[1]
    while day < length and best < level and polynomial[0] + gain >= floor:
        low, was_rising = day, slope > 0
        day = min(day + length / _LOOKS + EXTINCT, length)  # which advances, however short the step
        height, slope = value_and_slope(polynomial, day)
        if height >= level or (was_rising and slope <= 0):  # bisect for the crossing, or the maximum
            for _ in range(_HALVINGS):
                middle = (low + day) / 2
                value, rise = value_and_slope(polynomial, middle)
                if value >= level or (was_rising and rise <= 0):
                    day, height, slope = middle, value, rise
                else:
                    low = middle
        if height > best:
            best_day, best = day, height
    return best_day, best
