"""Triggers, and the least restrictive plan."""

import numpy as np
import pytest
from examples import SMALL, one_group
from reference import Reference
from scipy.optimize import brentq

import epistrata as ep

LD = ep.POLICIES["LD"]


def test_a_trigger_switches_at_the_exact_crossings():
    run = SMALL.simulate(600, schedule={0: ep.Trigger(LD, above=0.02, below=0.004)})
    days = run.switches.index
    exact = Reference(SMALL, 600, schedule=run.schedule)
    assert len(days) >= 6
    assert list(run.switches) == ["LD", "UN"] * (len(days) // 2)
    np.testing.assert_allclose(
        exact.at(days)[:, 2] @ exact.shares, np.resize([0.02, 0.004], len(days)), rtol=1e-5
    )
    assert run.infected == pytest.approx(exact.infected, abs=1e-6)


def test_a_trigger_notices_a_peak_that_only_grazes_its_level():
    free = SMALL.simulate()
    run = SMALL.simulate(schedule={0: ep.Trigger(LD, above=free.peak - 1e-6, below=0.001)})
    assert run.switches.index[0] == pytest.approx(free.peak_day, abs=0.2)


def test_chattering_is_refused():
    with pytest.raises(ep.SolverError, match=r"chatters.*Widen the gap"):
        one_group(ep.SIR(5), 3).simulate(schedule={0: ep.Trigger(LD, above=0.01, below=0.0099999)})


def test_the_plan_for_one_group_is_the_known_optimum():
    """Do nothing until the cap, then hold it until herd immunity."""
    r0, gamma, cap = 2.5, 0.1, 0.05
    s1 = brentq(lambda s: 1 - s + np.log(s) / r0 - cap, 1 / r0, 1)
    optimum = (s1 - 1 / r0 - np.log(r0 * s1) / r0) / (gamma * cap)
    plan = ep.least_restrictive_plan(one_group(ep.SIR(1 / gamma), r0), cap, days=200, period=4)
    assert optimum <= plan.cost <= 1.02 * optimum


def test_the_cap_holds_after_release_in_scipys_run(germany):
    plan = ep.least_restrictive_plan(germany, 0.03, bounds={"0-19": (0.2, 1), "20+": (0.3, 1)}, period=30)
    assert 0.029 < Reference(germany, 3000, schedule=plan.schedule).peak <= 0.03
    assert plan.schedule[360] == ep.POLICIES["UN"]
    assert plan.cost == pytest.approx(ep.lost_contact_days(germany.simulate(400, schedule=plan.schedule)))
    assert (plan.factors.min() >= [0.2, 0.3]).all()


def test_a_cap_on_beds_holds(germany):
    severity = ep.covid_severity()
    plan = ep.least_restrictive_plan(germany, 2e-3, icu=severity, period=30)
    run = germany.simulate(3000, schedule=plan.schedule, step=0.5)
    assert 1.9e-3 < ep.Burden(run, severity).summary.peak_icu <= 2e-3


def test_postponing_the_wave_does_not_count(germany):
    with pytest.raises(ep.OptimisationError, match="can be lifted on day 120"):
        ep.least_restrictive_plan(germany, 0.005, days=120, period=30)


def test_a_cap_that_is_never_reached_costs_nothing(germany):
    assert ep.least_restrictive_plan(germany, 0.5).cost == 0
