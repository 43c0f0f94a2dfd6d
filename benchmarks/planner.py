"""The planner beside the release's, on the same requests. Needs git and a clone."""

import json
import os
import subprocess
import sys
from pathlib import Path
from statistics import median
from typing import NamedTuple

import numpy as np

import epistrata as ep
from epistrata.files import scratch_folder

from .release import RELEASE, ROOT, check_out_release

SAMPLE = 40
# A request is the arguments of `plan` in WORKER. Its cap is a share of the uncontained peak.
NAMED = {
    "24 periods": "'Germany', 'published', 0.17",
    "nine brackets": "'Germany', 'standard', 0.3, period=30, bounds=NINE",
    "nine brackets, 24 periods": "'Italy', 'published', 0.3, bounds=NINE",
    "360 daily periods": "'Germany', 'standard', 0.2, period=1",
    "beds": "'Germany', 'standard', 0.2, icu=BEDS",
    "beds, three brackets": "'Germany', 'standard', 0.15, icu=BEDS, period=30, bounds=THREE",
    "three brackets, low cap": "'Germany', 'standard', 0.1, bounds=THREE",
    "a rollout": "'Germany', 'standard', 0.05, period=30, bounds=THREE, vaccination=ep.Rollout(0.003)",
    "refusal": "'Germany', 'standard', 0.03",
    "three brackets, lowest cap": "'Germany', 'standard', 0.06, bounds=THREE",
    "refusal, beds, three brackets": "'Italy', 'standard', 0.02, icu=BEDS, bounds=THREE",
}
WORKER = """
import json, sys, time, warnings
import epistrata as ep
warnings.simplefilter("ignore")
BEDS = ep.covid_severity()
THREE = dict.fromkeys(["0-19", "20-59", "60+"], (0.2, 1))
NINE = dict.fromkeys(ep.published_model().population.groups, (0.1, 1))

def plan(place, rates, share, **options):
    model = ep.country_model(place, rates=rates)
    free = model.simulate(1500)
    cap = share * (ep.Burden(free, BEDS).summary.peak_icu if "icu" in options else free.peak)
    cap, started = float(f"{cap:.4g}"), time.process_time()
    try:
        found = ep.least_restrictive_plan(model, cap, **options)
    except ep.OptimisationError as refusal:
        found = refusal.nearest
    return time.process_time() - started, found.cost, found.peak / cap

for rollout in (None, ep.Rollout(0.001)):  # these compile
    plan("Germany", "standard", 0.3, period=120, vaccination=rollout)
for request in sys.stdin:
    print(json.dumps(eval(f"plan({request})")), flush=True)
"""


class Answer(NamedTuple):
    seconds: float  # of processor time
    cost: float
    peak: float  # in units of the cap; above 1, the request was refused

    def __str__(self) -> str:
        outcome = f"cost {self.cost:.2f}" if self.peak <= 1 else f"{self.peak:.3f} caps"
        return f"{self.seconds:6.2f} s {outcome:>12}"


def random_requests() -> list[str]:
    rng, requests = np.random.default_rng(0), []
    for _ in range(SAMPLE):
        place = str(rng.choice(ep.countries()))
        rates = str(rng.choice(["standard", "published", "refitted", "survey-based"]))
        request = f"{place!r}, {rates!r}, {rng.uniform(0.08, 0.8):.2f}, period={rng.choice([15, 30, 60, 90])}"
        requests.append(
            request + ", icu=BEDS" * (rng.random() < 0.4) + ", bounds=THREE" * (rng.random() < 0.4)
        )
    return requests


def answers(tree: Path, requests: list[str]) -> list[Answer]:
    environment = os.environ | {"PYTHONPATH": str(tree / "lib"), "OMP_NUM_THREADS": "1"}
    lines = subprocess.check_output(
        [sys.executable, "-c", WORKER], input="\n".join(requests), env=environment, text=True
    )
    return [Answer(*json.loads(line)) for line in lines.splitlines()]


def change(then: Answer, now: Answer) -> float:
    """The relative change in cost or, if the release refused, in the lowest peak. A lost plan is infinite."""
    if then.peak > 1:
        return now.peak / then.peak - 1
    return now.cost / then.cost - 1 if now.peak <= 1 else np.inf


def report(then: list[Answer], now: list[Answer]) -> None:
    pairs = list(zip(then, now, strict=True))
    print(f"{'':30} {RELEASE:>21} {'this tree':>21}")
    for name, (old, new) in zip(NAMED, pairs, strict=False):
        print(f"{name:30} {old} {new} {old.seconds / new.seconds:5.1f} × {change(old, new):+.2%}")
    for name, part in {"named": pairs[: len(NAMED)], "random": pairs[len(NAMED) :]}.items():
        before, after = np.transpose([(old.seconds, new.seconds) for old, new in part])
        changes = [change(old, new) for old, new in part if old.peak <= 1]
        print(
            f"{len(part)} {name} requests: {before.sum():.1f} s and {after.sum():.1f} s, "
            f"{before.sum() / after.sum():.1f} × in all and {median(before / after):.1f} × at the median; "
            f"{len(changes)} plans change in cost by {min(changes):+.3%} to {max(changes):+.3%}"
        )


def main() -> None:
    requests = [*NAMED.values(), *random_requests()]
    with scratch_folder() as scratch:
        report(answers(check_out_release(scratch), requests), answers(ROOT, requests))
