"""With NUMBA_DISABLE_JIT=1 the solver runs as plain Python, and agrees with the compiled code.

Numba reads that variable on import, so the plain results come from running this file as a script.
"""

import inspect
import os
import pickle
import subprocess
import sys

import numpy as np
import pytest

import epistrata as ep
from epistrata.solver import series

# Five groups need two blocks, of which the second is padded.
PEOPLE = ep.Population({"a": 20, "b": 30, "c": 25, "d": 15, "e": 10})
RATES = np.random.default_rng(0).uniform(0.1, 1, (5, 5))
MODEL = ep.Model(ep.SEIR(4, 6), PEOPLE, RATES).with_r0(3)
STRICT = ep.Policy("strict", [0.1, 0.2, 0.1, 0.3, 0.1])
ROLLOUT = ep.Rollout(0.01, order=["e", "d"], start=5, uptake=0.8, efficacy=0.7)
WANING = MODEL.with_disease(ep.SEIR(4, 6, immune_days=50))
AGES = ep.Population({"0": 1, "1": 1, "2-4": 3, "5-9": 5, "10+": 20})
AGEING = ep.Model(ep.SEIR(4, 6), AGES, RATES).with_r0(3).with_ageing(vaccination={"1": 0.5})


def simulate(**options):
    run = MODEL.simulate(100, infectious=1e-3, **options)
    return np.concatenate([run["I"], run["infected"], run.peak, run.peak_day], axis=None)


def differentiate(in_rates=False, **options):
    scenario = MODEL.scenario(50, infectious=1e-3, **options)
    days = np.array([12.5, 50])
    readings, derivatives = scenario.jacobian(
        MODEL.system, "I", days, np.ones((2, 5)), 1e-9, in_rates=in_rates
    )
    return np.concatenate([readings, derivatives], axis=None)


def overflow():
    """The message of a run whose series overflows, which compiled code does without a warning."""
    with pytest.raises(ep.SolverError) as error:
        MODEL.with_disease(ep.SEIR(1e-25, 6)).simulate(10)
    return str(error.value)


CASES = {
    "plain": simulate,
    "schedule": lambda: simulate(schedule={20.5: STRICT}),
    "trigger": lambda: simulate(schedule={0: ep.Trigger(STRICT, above=0.01, below=0.005)}),
    "imports": lambda: simulate(imports={10: 0.01}),
    "doses": lambda: simulate(vaccination=ROLLOUT),
    "merged steps": lambda: WANING.simulate(40, infectious=1e-3, vaccination=ep.Rollout(0.1)).state(40),
    "sweep": lambda: ep.sweep([MODEL, MODEL.with_r0(2)], 300)[["peak", "infected"]].to_numpy(),
    "adjoint in the factors": lambda: differentiate(schedule={20: STRICT}),
    "adjoint in the rates": lambda: differentiate(in_rates=True),
    "adjoint through doses": lambda: differentiate(vaccination=ROLLOUT),
    "ageing": lambda: AGEING.simulate(100, infectious=1e-3).state(100).to_numpy(),
    "final size": lambda: MODEL.final_size().to_numpy(),
}


@pytest.fixture(scope="module")
def without_jit():
    command = [sys.executable, "-W", "error::RuntimeWarning", __file__]
    output = subprocess.check_output(command, env=os.environ | {"NUMBA_DISABLE_JIT": "1"})
    return pickle.loads(output)


def test_a_debugger_would_see_plain_functions(without_jit):
    assert without_jit["is plain"]


@pytest.mark.parametrize("case", CASES)
def test_plain_python_agrees_with_compiled_code(without_jit, case):
    np.testing.assert_allclose(without_jit[case], CASES[case](), rtol=1e-9, atol=1e-14)


def test_an_overflow_raises_the_same_error(without_jit):
    assert without_jit["overflow"] == overflow()


if __name__ == "__main__":
    results = {case: compute() for case, compute in CASES.items()}
    results["is plain"] = inspect.isfunction(series.expand)
    results["overflow"] = overflow()
    pickle.dump(results, sys.stdout.buffer)
