"""The equations and the one integrator that solves them, compiled by Numba.

The method is Dormand and Prince's of order 8, with SciPy's coefficients. The equations share this
file with it because Numba's cache notices changes to a function's own file only.

A state is one flat vector of blocks, each with an entry for every group, as shares of that group.
"""

from typing import Any

import numpy as np
from numba import njit
from numpy.typing import NDArray
from scipy.integrate import DOP853

from ..values.checks import Array

# Blocks: susceptible, exposed, infectious, removed, ever infected; and, only in a vaccine rollout,
# susceptible and waiting for a dose (counted apart from S while integrating), and dosed.
S, E, I, R, EVER, WAITING, DOSED = range(7)  # noqa: E741
# Rows of a model's `traits`.
SIGMA, GAMMA, MU, IMMUNITY, SHARE = range(5)
# Columns of a scenario's `phases`, and rows of its `vaccine`.
END, DOSES, ABOVE, BELOW, ENTRY = range(5)
PRIORITY, EFFICACY = range(2)
# How a solve ends.
FINISHED, TOO_STIFF, CHATTERING = range(3)

MAX_SWITCHES = 1_000
EXTINCT = 1e-200

# Stages 0-11 make a step, stage 12 is the slope at its end, and 13-15 serve interpolation.
_WEIGHTS = np.zeros((16, 16))
_WEIGHTS[:12, :12], _WEIGHTS[12, :12], _WEIGHTS[13:] = DOP853.A, DOP853.B, DOP853.A_EXTRA
_ERROR5, _ERROR3, _DENSE = (np.array(table) for table in (DOP853.E5, DOP853.E3, DOP853.D))

_FAST = {"reassoc", "contract", "nsz"}  # free to reorder sums, but NaN still means NaN
compiled = njit(cache=True, nogil=True, error_model="numpy", fastmath=_FAST)
# These allocate nothing, so they can skip reference counting, which would cost a third of the time.
_LEAN: dict[str, Any] = {"_nrt": False, "no_cpython_wrapper": True}
_inner = njit(error_model="numpy", fastmath=_FAST, **_LEAN)


@_inner
def _slope(y: Array, dy: Array, beta: Array, traits: Array, control: Array) -> None:
    """Equation (8) of the SEIR paper. With no latent stage it is SIR; with no immunity too, SIS."""
    n = len(beta)
    infectious = y[I * n : (I + 1) * n]
    for i in range(n):
        sigma, gamma, mu = traits[SIGMA, i], traits[GAMMA, i], traits[MU, i]
        factor, doses, efficacy = control[0, i], control[1, i], control[2, i]
        s, e, r = y[S * n + i], y[E * n + i], y[R * n + i]
        waiting = y[WAITING * n + i] if len(y) > WAITING * n else 0.0

        force = 0.0
        for j in range(n):
            force += beta[i, j] * infectious[j]
        force *= factor
        infections = force * (s + waiting)
        onsets = sigma * e if sigma > 0 else infections
        recoveries = gamma * infectious[i]
        immunised = traits[IMMUNITY, i] * recoveries

        dy[S * n + i] = -force * s + (recoveries - immunised) + (1 - efficacy) * doses + mu * (1 - s)
        dy[E * n + i] = infections - onsets - mu * e if sigma > 0 else 0.0
        dy[I * n + i] = onsets - recoveries - mu * infectious[i]
        dy[R * n + i] = immunised + efficacy * doses - mu * r
        dy[EVER * n + i] = infections
        if len(y) > WAITING * n:
            dy[WAITING * n + i] = -force * waiting - doses - mu * waiting
            dy[DOSED * n + i] = doses


@_inner
def _combine(out: Array, weights: Array, stages: int, k: Array, h: float) -> None:
    """Add ``h`` times a weighted sum of the stages' slopes to ``out``."""
    for stage in range(stages):
        weight = h * weights[stage]
        if weight != 0:
            for i in range(len(out)):
                out[i] += weight * k[stage, i]


@_inner
def _stages(
    first: int,
    last: int,
    y: Array,
    h: float,
    k: Array,
    out: Array,
    beta: Array,
    traits: Array,
    control: Array,
) -> None:
    """Fill in the slopes ``k`` of these stages, and leave the last one's state in ``out``."""
    for stage in range(first, last + 1):
        for i in range(len(y)):
            out[i] = y[i]
        _combine(out, _WEIGHTS[stage], stage, k, h)
        _slope(out, k[stage], beta, traits, control)


@_inner
def _extent(y: Array, dy: Array, n: int) -> tuple[float, bool]:
    """The largest E or I, and whether none of them is rising."""
    largest, falling = EXTINCT, True
    for i in range(E * n, R * n):
        largest, falling = max(largest, y[i]), falling and dy[i] <= 0
    return largest, falling


@_inner
def _error(
    y: Array, new: Array, h: float, k: Array, n: int, least: float, fifth: Array, third: Array
) -> float:
    """The step's relative error. For E and I it is absolute below ``least``."""
    check = worst5 = worst3 = 0.0
    for i in range(len(y)):
        high = low = 0.0
        for stage in range(12):
            high, low = high + _ERROR5[stage] * k[stage, i], low + _ERROR3[stage] * k[stage, i]
        scale = h / (min(max(y[i], abs(new[i])), 1.0) + (least if E * n <= i < R * n else 1e-6))
        fifth[i], third[i], check = abs(high) * scale, abs(low) * scale, check + high
    for i in range(len(y)):  # apart, so that the loop above can be vectorised
        worst5, worst3 = max(worst5, fifth[i]), max(worst3, third[i])
    if not abs(check) + worst5 + worst3 < 1e100:  # np.isfinite does not survive the reordering of sums
        return np.inf
    return worst5**2 / np.sqrt(worst5**2 + 0.01 * worst3**2 + 1e-300)


@_inner
def _fit_curve(curve: Array, y: Array, new: Array, h: float, k: Array, traits: Array) -> None:
    """Polynomials through the step: a column for each state, and a last one for prevalence."""
    m = len(y)
    for i in range(m):
        change = new[i] - y[i]
        curve[0, i], curve[1, i] = y[i], change
        curve[2, i], curve[3, i] = h * k[0, i] - change, 2 * change - h * (k[0, i] + k[12, i])
        curve[4, i] = curve[5, i] = curve[6, i] = curve[7, i] = 0.0
    for row in range(4):
        _combine(curve[4 + row, :m], _DENSE[row], 16, k, h)
    for row in range(8):
        curve[row, m] = _prevalence(curve[row], traits)


@_inner
def _prevalence(y: Array, traits: Array) -> float:
    total, n = 0.0, traits.shape[1]
    for i in range(n):
        total += traits[SHARE, i] * y[I * n + i]
    return total


@_inner
def _value(curve: Array, i: int, x: float) -> float:
    """Column ``i`` at the fraction ``x`` of the step."""
    u = 1 - x
    tail = curve[4, i] + x * (curve[5, i] + u * (curve[6, i] + x * curve[7, i]))
    return curve[0, i] + x * (curve[1, i] + u * (curve[2, i] + x * (curve[3, i] + u * tail)))


@_inner
def _crossing(curve: Array, i: int, level: float, sign: float, by: float) -> float:
    """Where column ``i`` rises (sign 1) or falls (-1) to ``level``; infinity if it has not at ``by``."""
    if sign * (_value(curve, i, by) - level) < 0:
        return np.inf
    low = 0.0
    for _ in range(50):
        middle = (low + by) / 2
        low, by = (middle, by) if sign * (_value(curve, i, middle) - level) < 0 else (low, middle)
    return by


@_inner
def _turning_point(curve: Array, i: int, sign: float) -> float:
    """Where column ``i`` is greatest (sign 1) or least (-1) within the step."""
    low, high = 0.0, 1.0
    for _ in range(25):
        x = (low + high) / 2
        rising = sign * (_value(curve, i, x + 1e-4) - _value(curve, i, x - 1e-4)) > 0
        low, high = (x, high) if rising else (low, x)
    return (low + high) / 2


@_inner
def _steer(control: Array, factors: Array, supply: float, y: Array, traits: Array, vaccine: Array) -> None:
    """Set the policy, and share the doses among the foremost groups in which somebody still waits."""
    n = traits.shape[1]
    foremost, served = np.inf, 0.0
    for i in range(n):
        control[0, i], control[1, i], control[2, i] = factors[i], 0.0, vaccine[EFFICACY, i]
        if supply > 0 and y[WAITING * n + i] > 0:
            foremost = min(foremost, vaccine[PRIORITY, i])
    for i in range(n):
        if supply > 0 and y[WAITING * n + i] > 0 and vaccine[PRIORITY, i] == foremost:
            control[1, i] = supply
            served += traits[SHARE, i]
    for i in range(n):
        control[1, i] /= max(served, 1e-300)


@_inner
def _import_cases(y: Array, imports: Array) -> None:
    """Make these shares of each group infectious, as far as there are susceptible people."""
    n = len(imports)
    for i in range(n):
        waiting = y[WAITING * n + i] if len(y) > WAITING * n else 0.0
        susceptible = y[S * n + i] + waiting
        if imports[i] > 0 and susceptible > 0:
            cases = min(imports[i], susceptible)
            y[I * n + i] += cases
            y[EVER * n + i] += cases
            y[S * n + i] *= 1 - cases / susceptible
            if waiting > 0:
                y[WAITING * n + i] *= 1 - cases / susceptible


@compiled
def integrate(
    betas: Array,
    all_traits: Array,
    all_factors: Array,
    start: Array,
    phases: Array,
    imports: Array,
    vaccine: Array,
    days: Array,
    tolerance: float,
    summaries: Array,
    samples: Array,
    switches: Array,
) -> NDArray[np.int64]:
    """Solve a batch of runs, and return how each ended. See ``scenario.py`` for the arrays.

    The integration restarts at the end of each phase, when a trigger fires and when a group has had
    all its doses. ``switches`` gets the days on which the last run's triggers fired.
    """
    m, n = len(start), betas.shape[1]
    y, new, scratch, spare = np.empty(m), np.empty(m), np.empty(m), np.empty(m)
    k, curve, control = np.empty((16, m)), np.empty((8, m + 1)), np.empty((3, n))
    endings = np.zeros(len(summaries), np.int64)
    for run in range(len(summaries)):
        beta, traits = betas[run % len(betas)], all_traits[run % len(all_traits)]
        factors = all_factors[run % len(all_factors)]
        for i in range(m):
            y[i] = start[i]
        t, step, peak, peak_day, sample, fired = 0.0, 1.0, 0.0, 0.0, 0, 0
        steps_left = 20 * len(phases) + max(5_000, min(1_000_000, 400_000_000 // n**2))
        wanes = True  # S never grows
        for i in range(n):
            wanes = wanes and traits[MU, i] == 0 and traits[IMMUNITY, i] == 1
        phase, arrived, restart, active, crossed = 0, True, True, False, False

        while True:
            if restart:
                if arrived:
                    _import_cases(y, imports[phase])
                    active = active and phases[phase, ENTRY] == phases[phase - 1, ENTRY]
                now = _prevalence(y, traits)
                if now > peak:
                    peak, peak_day = now, t
                if crossed or (now <= phases[phase, BELOW] if active else now >= phases[phase, ABOVE]):
                    if fired == MAX_SWITCHES:
                        endings[run] = CHATTERING
                        break
                    switches[fired], active, fired = t, not active, fired + 1
                if phase == len(phases) - 1:  # the last phase has no length
                    break
                _steer(control, factors[phase, int(active)], phases[phase, DOSES], y, traits, vaccine)
                _slope(y, k[0], beta, traits, control)
                restart = arrived = crossed = False

            steps_left -= 1
            if steps_left < 0 or t + step == t:
                endings[run] = TOO_STIFF
                break
            end = phases[phase, END]
            # E and I are held to a relative error however small they get, since the date of a second wave
            # depends on their logarithm. Once they fall for good, the summaries need little more of them.
            largest, falling = _extent(y, k[0], n)
            last = phase == len(phases) - 2 and phases[phase, ABOVE] > 1 and sample == len(days)
            over = falling and wanes and last
            if over and EXTINCT < largest < 1e-12:
                for i in range(E * n, R * n):
                    y[i] = 0.0
                restart = True
                continue
            least = min(1e-3, 1e3 * largest) if over else 1e-12 * largest
            h = min(step, end - t)
            _stages(1, 12, y, h, k, new, beta, traits, control)
            error = _error(y, new, h, k, n, least, scratch, spare) / tolerance
            if error > 1 or h == step:
                step = h * min(6.0, max(0.2, 0.9 * (error + 1e-30) ** -0.125))
            if error > 1:
                continue

            # Interpolation costs three more slopes, so it is done only where something happens.
            reached = end if h == end - t else t + h
            rate, sign = _prevalence(k[0], traits), -1.0 if active else 1.0
            level = phases[phase, BELOW if active else ABOVE]
            turns = np.sign(rate) * _prevalence(k[12], traits) < 0
            eventful = turns or sign * (_prevalence(new, traits) - level) >= 0
            for i in range(n):
                eventful = eventful or (control[1, i] > 0 and new[WAITING * n + i] <= 0)
            if eventful or (sample < len(days) and days[sample] < reached):
                _stages(13, 15, y, h, k, scratch, beta, traits, control)
                _fit_curve(curve, y, new, h, k, traits)
                turn = _turning_point(curve, m, np.sign(rate)) if turns else 1.0
                fires = min(_crossing(curve, m, level, sign, turn), _crossing(curve, m, level, sign, 1.0))
                stop = fires
                for i in range(n):
                    if control[1, i] > 0:
                        stop = min(stop, _crossing(curve, WAITING * n + i, 0.0, -1.0, 1.0))
                if stop <= 1:
                    restart, crossed, reached = True, stop == fires, min(t + stop * h, reached)
                    for i in range(m):
                        new[i] = _value(curve, i, stop)
                if turns and turn <= stop and _value(curve, m, turn) > peak:
                    peak, peak_day = _value(curve, m, turn), t + turn * h
                while sample < len(days) and days[sample] < reached:
                    for i in range(m):
                        samples[run, sample, i] = max(_value(curve, i, (days[sample] - t) / h), 0.0)
                    sample += 1

            t = reached
            for i in range(m):
                y[i], k[0, i] = new[i] if new[i] > EXTINCT else 0.0, k[12, i]
                restart = restart or y[i] != new[i]
            for i in range(n):
                restart = restart or (control[1, i] > 0 and y[WAITING * n + i] == 0)
            if _prevalence(y, traits) > peak:
                peak, peak_day = _prevalence(y, traits), t
            if t == end:
                phase, arrived, restart = phase + 1, True, True

        for late in range(sample, len(days)):
            for i in range(m):
                samples[run, late, i] = y[i]
        removed = infected = 0.0
        for i in range(n):
            removed += traits[SHARE, i] * y[R * n + i]
            infected += traits[SHARE, i] * y[EVER * n + i]
        summaries[run, 0], summaries[run, 1] = peak, peak_day
        summaries[run, 2], summaries[run, 3] = removed, infected
    return endings
