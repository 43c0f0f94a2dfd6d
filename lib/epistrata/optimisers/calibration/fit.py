"""The result of a calibration, and the verdict on where a search ended."""

import numpy as np
import pandas as pd

from ...model.base import Value, captioned
from ...model.checks import Array, warn
from ...model.model import Model
from ...solver.equilibria import spectral_radius
from ..search import PRECISION, FitWarning, OptimisationError, check_answer, is_within
from .problem import CalibrationProblem

# Infections so far and prevalence have one pattern by group while an epidemic grows exponentially.
# In the papers' fits to China the two differ by a factor of 1.15 at most.
_MOST_DRIFT = 1.5


class Fit(Value):
    """A calibrated model.

    Attributes:
        model: The model with the fitted rates.
        error: The papers' measure of misfit: the largest relative error in the profile, with the
            first group taken as 1, or in a serosurvey's shares.
        problem: What was asked, in the form that ``ensemble`` and ``extremes`` solve again.
    """

    model: Model
    error: float
    problem: CalibrationProblem
    _fitted: tuple[tuple[float, ...], ...]

    def __init__(self, problem: CalibrationProblem, z: Array) -> None:
        pairs = list(zip(problem.observations, problem.predicted(z), strict=True))
        error = max(np.abs(seen.comparable(predicted / seen.values) - 1).max() for seen, predicted in pairs)
        fitted = tuple(tuple(seen.comparable(predicted).tolist()) for seen, predicted in pairs)
        self._set(model=problem.model(z), error=float(error), problem=problem, _fitted=fitted)

    def _tables(self, *, surveys: bool) -> pd.DataFrame:
        tables = {
            seen.day: pd.DataFrame(
                {"observed": seen.comparable(seen.values), "fitted": fitted},
                pd.Index(seen.bands, name="group"),
            )
            for seen, fitted in zip(self.problem.observations, self._fitted, strict=True)
            if seen.is_survey == surveys
        }
        if len(tables) > 1:
            return pd.concat(tables, names=["day"])
        return next(iter(tables.values()), pd.DataFrame(columns=["observed", "fitted"]))

    @property
    def profile(self) -> pd.DataFrame:
        """Cases per head relative to the first group, as observed and as fitted, by day if several."""
        return self._tables(surveys=False)

    @property
    def serosurveys(self) -> pd.DataFrame:
        """The shares ever infected, as observed and as fitted, by day if several."""
        return self._tables(surveys=True)

    def __repr__(self) -> str:
        error = "below 1e-6" if self.error < 1e-6 else f"{self.error:.2g}"
        return f"<Fit: R0 = {self.model.r0:.4f}, profile error {error}>"

    def _repr_html_(self) -> str:
        return captioned(repr(self)[1:-1], self.profile)


def warn_if_late(problem: CalibrationProblem, model: Model) -> None:
    """Warn where cases were compared with prevalence after the epidemic's early growth."""
    day = max(seen.day for seen in problem.observations if not seen.is_survey)
    solution = problem.solve(model.system.local_rates, [day])
    ratios = solution.table("infected")[0] / solution.table("prevalence")[0].clip(1e-200)
    drift, peak_day = ratios.max() / ratios.min(), solution.summary["peak_day"]
    if 0 < peak_day < day:  # day 0 is the peak only until the seed's first cases have made up for it
        why = f"it peaked on day {peak_day:.0f}"
    elif drift > _MOST_DRIFT:
        why = f"its infections so far and its infectious people differ {drift:.1f}-fold in their pattern"
    else:
        return
    warn(
        f"By day {day:g} the fitted epidemic is past its early growth: {why}. The cases were compared with "
        "the people infectious on that day, which is wrong if they are totals so far. Give cumulative=True "
        "to fit the infections so far, or an earlier day; cumulative=False says that they are current cases.",
        FitWarning,
    )


def conclude(problem: CalibrationProblem, z: Array) -> Fit:
    """The fit at ``z`` if it is exact, least squares if observations conflict, or else an error."""
    if problem.is_exact(z):
        return Fit(problem, z)
    fit = Fit(problem, problem.compromise(z))
    rates, groups = fit.model.system.local_rates, np.array(fit.model.population.groups)
    if abs(fit.model.r0 - problem.r0) < PRECISION and (
        len(problem.observations) > 1 or fit.error < PRECISION
    ):
        check_answer(bounds=is_within(rates, problem.low, problem.high))
        return fit
    binding = [
        f"{held.sum()} rates at the {side} bound (rows {', '.join(groups[held.any(axis=1)])}): {remedy} it"
        for side, remedy, held in [
            ("lower", "lower", (rates < problem.low * 1.02) & (problem.low > 0)),
            ("upper", "raise", rates > problem.high * 0.98),
        ]
        if held.any()
    ]
    least, most = (spectral_radius(x.clip(0, 1e9) * problem.potential) for x in (problem.low, problem.high))
    reach = (
        "" if least <= problem.r0 <= most else f" The bounds allow R0 from {least:.3g} to {most:.3g} only."
    )
    raise OptimisationError(
        f"No fit was found. The nearest has R0 = {fit.model.r0:.4g} for r0={problem.r0:g}, and its profile "
        f"is off by {fit.error:.1%}.{reach} {'; '.join(binding) or 'No bound binds'}. Relax the bounds, or "
        "try an earlier day, another r0 or another seed. The error's `nearest` holds that fit.",
        fit,
    )
