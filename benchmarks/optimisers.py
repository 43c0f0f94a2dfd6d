"""The calibration and the vaccine allocation, against the papers' method in plain SciPy."""

import epistrata as ep

from . import plain_scipy
from .timing import race, timed


def calibration() -> None:
    china, table = ep.published_model("seir", "China"), ep.paper_table("china_cases")
    per_head = (table.cases / table.population).to_numpy()
    target = per_head / per_head[0]

    def misfit(model: ep.Model) -> str:
        infectious = plain_scipy.solve(model.local_rates.to_numpy(), 75, rtol=1e-11, atol=1e-16)[-1, 1]
        error = abs(infectious / infectious[0] / target - 1).max()
        return f"profile off by {error:.0e}, R0 by {abs(model.r0 - 2.95):.0e}"

    jobs = {
        "ep.calibrate, one random start": lambda: ep.refit("seir", seed=0),
        "ep.calibrate, the nearest fit": lambda: ep.refit("seir"),
    }
    ours = race(jobs)
    theirs, rates = timed(lambda: plain_scipy.calibrate(target, 2.95, 0.001, 0.2))
    fitted = ep.Model.from_local_rates(china.disease, china.population, rates)
    print(f"{'calibration, plain SciPy':31} {theirs:7.3f} s          {misfit(fitted)}")
    for name, job in jobs.items():
        print(f"{name:31} {ours[name]:7.3f} s {theirs / ours[name]:6.0f} × {misfit(job().model)}")


def allocation() -> None:
    model = ep.published_model("seir", "Germany").with_r0(1.5)
    people, rates = model.population, model.local_rates.to_numpy()
    jobs = {
        "allocation, plain SciPy": lambda: plain_scipy.allocate(rates, people.weights, 0.15, 0.05, 0.95),
        "ep.allocate_vaccines": lambda: ep.allocate_vaccines(model, 0.15, bounds=(0.05, 0.95)).to_numpy(),
    }
    seconds = race(jobs, rounds=3)
    for name, job in jobs.items():
        coverage, ratio = job(), seconds["allocation, plain SciPy"] / seconds[name]
        infected, doses = people.average(model.final_size(immune=coverage)), people.weights @ coverage
        print(f"{name:31} {seconds[name]:7.3f} s {ratio:6.0f} × {infected:.2%} infected, doses {doses:.4%}")


def main() -> None:
    calibration()
    allocation()
    iran, germany, fit = ep.published_model("sir", "Iran"), ep.published_model("seir", "Germany"), ep.refit()
    bounds = {"0-19": (0.1, 0.5), "20-69": (0.4, 1), "70+": (0.1, 0.2)}
    jobs = {
        "ep.least_restrictive_policy": lambda: ep.least_restrictive_policy(iran, bounds=bounds),
        "ep.least_restrictive_plan": lambda: ep.least_restrictive_plan(germany, 0.02),
    }
    for name, seconds in race(jobs, rounds=3).items():
        print(f"{name:31} {seconds:7.3f} s")
    seconds, _ = timed(lambda: ep.ensemble(fit, 1000, progress=False))
    print(f"{'ep.ensemble, 1,000 SEIR fits':31} {seconds:7.3f} s")
