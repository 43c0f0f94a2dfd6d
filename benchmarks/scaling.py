"""How cost grows with the number of scenarios and of groups."""

import resource
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context

import numpy as np

import epistrata as ep

from .timing import race, timed


def sweep_of(size: int) -> tuple[float, float]:
    """Seconds and the process's most megabytes, with all the models held in a list."""
    model = ep.published_model("seir", "Germany")
    models = [model.with_r0(r0) for r0 in np.linspace(1.5, 4, size)]
    ep.sweep(models[:1000])
    seconds, _ = timed(lambda: ep.sweep(models))
    most = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return seconds, most / (1e6 if sys.platform == "darwin" else 1e3)


def time_rollouts_with_waning() -> None:
    """Print the time of a rollout whose queues refill every day, beside that of a plain run."""
    rollout = ep.Rollout(0.005, uptake=0.8)
    for groups in (9, 20, 100, 400):
        people = ep.Population({f"group {number}": 1 for number in range(groups)})
        rates = np.random.default_rng(0).random((groups, groups))
        model = ep.Model(ep.SEIR(4.6, 5, immune_days=180), people, rates).with_r0(3)
        jobs = {
            "no rollout": partial(peak_of, model, None),
            "served together": partial(peak_of, model, rollout),
            "served one by one": partial(peak_of, model, rollout.with_order(people.groups)),
        }
        for name, seconds in race(jobs, rounds=3).items():
            print(f"{groups:3} groups with waning, {name:17}: {1e3 * seconds:8.2f} ms")


def peak_of(model: ep.Model, rollout: ep.Rollout | None) -> float:
    """Return the peak of a new run, which makes the solver run."""
    return model.simulate(540, vaccination=rollout).peak


def main() -> None:
    for size in (10_000, 30_000, 100_000):
        with ProcessPoolExecutor(1, get_context("spawn")) as fresh:
            seconds, megabytes = fresh.submit(sweep_of, size).result()
        print(
            f"sweep of {size:7,}: {seconds:5.2f} s, {1e6 * seconds / size:3.0f} µs each, {megabytes:.0f} MB"
        )

    model, jobs = ep.published_model("seir", "Germany"), {}
    for parts in (1, 10, 100):
        factors = np.linspace(0.5, 1.5, parts + 2)[1:-1]
        subgroups = {f"part {k}": ep.Subgroup(1 / parts, susceptibility=s) for k, s in enumerate(factors)}
        jobs[9 * parts] = partial(lambda each: each.simulate(540).peak, ep.split(model, subgroups))
    for groups, seconds in race(jobs, rounds=5).items():
        print(
            f"{groups:3} groups: {1e3 * seconds:7.2f} ms, {1e9 * seconds / groups**2:5.0f} ns a matrix entry"
        )

    time_rollouts_with_waning()
