"""A long run returns to Python now and then, so that Ctrl-C is heard, and its memory is bounded."""

import numpy as np
import pytest

import epistrata as ep
from epistrata.solver import calls

WANING = ep.published_model("seir", "Germany").with_disease(ep.SEIR(4.6, 5, immune_days=180))
OPTIONS = {
    "plain": {"schedule": {40: ep.POLICIES["SD"], 90: ep.POLICIES["UN"]}},
    "events": {
        "schedule": {0: ep.Trigger(ep.POLICIES["LD"], above=0.02, below=0.002)},
        "imports": {100: 1e-4},
        "vaccination": ep.Rollout(0.005),
    },
}


@pytest.fixture
def long_chain():
    """A model of 100 compartments and 100 groups."""
    stages = [f"I{stage}" for stage in range(98)]
    disease = ep.Compartments(
        infection={"S": "I0"},
        flows=dict.fromkeys(zip(stages, [*stages[1:], "R"], strict=True), 1e-3),
        infectiousness={"I0": 1},
    )
    people = ep.Population({f"group {number}": 1 for number in range(100)})
    return ep.Model(disease, people, np.full((100, 100), 1e-6))


@pytest.mark.parametrize("options", OPTIONS.values(), ids=OPTIONS)
def test_pausing_after_every_step_leaves_a_run_unchanged(options, monkeypatch):
    expected = WANING.simulate(300, **options).total
    monkeypatch.setattr(calls, "_WORK_PER_CALL", 0)
    assert WANING.simulate(300, **options).total.equals(expected)


@pytest.mark.parametrize("options", OPTIONS.values(), ids=OPTIONS)
def test_pausing_after_every_step_leaves_a_sweep_unchanged(options, monkeypatch):
    models = [WANING.with_r0(r0) for r0 in (2, 3, 4)]
    expected = ep.sweep(models, 300, **options)
    monkeypatch.setattr(calls, "_WORK_PER_CALL", 0)
    assert ep.sweep(models, 300, **options).equals(expected)


def test_an_interrupt_stops_a_long_run_before_its_end(monkeypatch):
    variant = (calls.integrate, "_events_merging")
    integrate = calls._VARIANTS[variant]
    days_reached = []

    def interrupted(runs, *arguments):
        integrate(runs, *arguments)
        days_reached.append(runs.progress["day"][0])
        raise KeyboardInterrupt

    monkeypatch.setitem(calls._VARIANTS, variant, interrupted)
    with pytest.raises(KeyboardInterrupt):
        WANING.simulate(50_000, vaccination=ep.Rollout(0.005))
    assert 0 < days_reached[0] < 10_000


def test_tables_that_would_not_fit_in_memory_are_refused(long_chain):
    with pytest.raises(ValueError, match=r"would take 7\.5 GiB.*Raise step"):
        long_chain.simulate(100_000)["R"]


def test_a_larger_step_gives_those_tables(long_chain):
    assert long_chain.simulate(100_000, step=1000)["R"].shape == (101, 100)
