"""Queues for doses that refill, and run empty in quick succession, share the solver's steps."""

import numpy as np
import pytest
from examples import tables
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

import epistrata as ep
from epistrata.model.scenario import TOLERANCE
from epistrata.solver import calls

PAIR = ep.Population({"a": 1, "b": 1})
SUPPLY = 0.2
UPTAKE = 0.8
EFFICACY = 0.7
SEED = 0.02
IMMUNE = 0.7
LAST_DAY = 8
DAYS = np.linspace(0, LAST_DAY, 1601)[:-1]  # so close together that many lie within a merged step


def random_model(disease, groups):
    rng = np.random.default_rng(0)
    people = ep.Population({f"g{group}": size for group, size in enumerate(rng.uniform(1, 2, groups))})
    return ep.Model(disease, people, rng.random((groups, groups))).with_r0(6)


def steps_of(model, days, **options):
    return model.scenario(days, infectious=1e-5, **options).solve(model.system).summary["steps"]


def unmerged(compute):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(calls, "_allocate_merging", lambda events, is_for_adjoint: None)
        return compute()


def sirs_slope(model):
    """The state is (S, I, R, S waiting, I waiting, R waiting, dosed) × group, flattened."""
    shares = model.population.shares.to_numpy()
    beta = model.contact_rates.to_numpy() * shares / shares[:, None]
    disease = model.disease

    def changes(force, susceptible, infectious, immune):
        infected = force * susceptible
        recovered = infectious / disease.infectious_days
        waned = immune / disease.immune_days
        return np.array([waned - infected, infected - recovered, recovered - waned])

    def slope(_, flat_state, doses):
        state = flat_state.reshape(7, -1)
        force = beta @ (state[1] + state[4])
        by_disease = np.vstack([changes(force, *state[:3]), changes(force, *state[3:6]), 0 * force])
        by_doses = np.outer([1 - EFFICACY, 0, EFFICACY, -1, 0, 0, 1], doses)
        return (by_disease + by_doses).ravel()

    return slope


def by_scipy(model, priority):
    """Return the state on DAYS, from a solver that starts again whenever a queue runs empty or reopens."""
    shares = model.population.shares.to_numpy()
    groups = len(shares)
    slope = sirs_slope(model)

    def shortest_queue(_, flat_state, doses):
        return flat_state.reshape(7, -1)[3, doses > 0].min(initial=1)

    shortest_queue.terminal = True
    options = {"events": shortest_queue, "dense_output": True, "rtol": 1e-12, "atol": 1e-14}

    start = np.array([1 - SEED - IMMUNE, SEED, IMMUNE])
    state = np.repeat([*(1 - UPTAKE) * start, *UPTAKE * start, 0], groups)
    samples = []
    for whole_day in range(LAST_DAY):
        day = whole_day
        is_open = np.full(groups, True)
        while day < whole_day + 1:
            is_served = is_open & (priority == priority[is_open].max(initial=0))
            doses = np.zeros(groups)
            if is_served.any():
                doses[is_served] = SUPPLY / shares[is_served].sum()

            piece = solve_ivp(slope, (day, whole_day + 1), state, "DOP853", args=(doses,), **options)
            samples += [piece.sol(each) for each in DAYS[(day <= DAYS) & (piece.t[-1] > DAYS)]]
            day = piece.t[-1]
            state = piece.y[:, -1]
            is_open &= state.reshape(7, -1)[3] > 1e-12
    return np.reshape(samples, (len(DAYS), 7, groups)).swapaxes(0, 1)


@pytest.mark.parametrize("is_ordered", [False, True], ids=["together", "in order"])
def test_merged_steps_agree_with_scipy(is_ordered):
    model = random_model(ep.SIR(5, immune_days=180), groups=14)
    order = None
    priority = np.ones(14)
    if is_ordered:
        order = model.population.groups
        priority = np.arange(14, 0, -1)
    rollout = ep.Rollout(SUPPLY, order=order, uptake=UPTAKE, efficacy=EFFICACY)

    run = model.simulate(LAST_DAY, infectious=SEED, immune=IMMUNE, vaccination=rollout)

    expected = by_scipy(model, priority)
    for row, name in enumerate("SIR"):
        np.testing.assert_allclose(run.at(DAYS, name), expected[row] + expected[row + 3], rtol=0, atol=1e-8)
    np.testing.assert_allclose(run.at(DAYS, "dosed"), expected[6], rtol=0, atol=1e-8)


@pytest.mark.parametrize("groups", [20, 100, 200])
@pytest.mark.parametrize(
    "disease", [ep.SEIR(4.6, 5, immune_days=180), ep.SIR(5, birth_rate=4e-5), ep.SIS(5)], ids=repr
)
def test_the_steps_in_a_day_do_not_grow_with_the_groups(disease, groups):
    model = random_model(disease, groups)
    assert steps_of(model, 200, vaccination=ep.Rollout(0.05, uptake=0.8)) < 5 * 200


def test_groups_that_are_served_one_after_another_share_steps_too():
    model = random_model(ep.SEIR(4.6, 5, immune_days=180), groups=100)
    rollout = ep.Rollout(0.05, order=model.population.groups, uptake=0.8)

    def steps():
        return steps_of(model, 100, vaccination=rollout)

    assert steps() < unmerged(steps) / 5


def test_a_trigger_on_prevalence_leaves_the_steps_merged():
    model = random_model(ep.SEIR(4.6, 5, immune_days=180), groups=100)
    schedule = {0: ep.Trigger(ep.Policy("halved", 0.5), above=0.01, below=0.001)}
    assert steps_of(model, 200, schedule=schedule, vaccination=ep.Rollout(0.05, uptake=0.5)) < 5 * 200


@pytest.mark.filterwarnings("ignore:The immune and the vaccinated")
@given(tables(renews=True), st.floats(0.1, 1), st.floats(0.1, 1), st.booleans())
def test_merging_changes_no_table_of_any_disease(model, supply, efficacy, is_ordered):
    order = model.population.groups if is_ordered else None
    rollout = ep.Rollout({0: supply, 20.01: supply / 2}, order=order, uptake=0.6, efficacy=efficacy)
    changes = {"schedule": {10.01: ep.Policy("halved", 0.5)}, "imports": {30.01: 0.01}}
    names = [*model.disease.compartments, "infected", "dosed"]

    def all_tables():
        run = model.simulate(40, infectious=0.01, immune=0.5, vaccination=rollout, **changes)
        return [run.at(5 * DAYS, name) for name in names]

    np.testing.assert_allclose(all_tables(), unmerged(all_tables), rtol=0, atol=1e-7)


@pytest.mark.parametrize("sizes", [np.ones(12), np.logspace(0, 8, 12)], ids=["equal", "tiny and huge"])
@pytest.mark.parametrize("is_ordered", [False, True], ids=["together", "in order"])
def test_merging_changes_no_table_whatever_the_sizes_of_the_groups(sizes, is_ordered):
    people = ep.Population({f"g{group}": size for group, size in enumerate(sizes)})
    model = ep.Model.from_local_rates(ep.SIR(5, immune_days=90), people, np.full((12, 12), 0.1))
    rollout = ep.Rollout(SUPPLY, order=people.groups[::-1] if is_ordered else None, uptake=UPTAKE)

    def susceptible():
        return model.simulate(LAST_DAY, infectious=SEED, immune=IMMUNE, vaccination=rollout).at(DAYS, "S")

    np.testing.assert_allclose(susceptible(), unmerged(susceptible), rtol=0, atol=1e-7)


def test_a_step_is_shortened_when_a_tiny_group_gets_the_whole_supply():
    people = ep.Population({"huge": 1e6, "tiny": 1})
    model = ep.Model.from_local_rates(ep.SIR(5, immune_days=90), people, np.ones((2, 2)))
    rollout = ep.Rollout(0.001, order=["huge", "tiny"], uptake=[1e-6, 1])

    def end_state():
        return model.simulate(1, infectious=0.1, vaccination=rollout).state(1)

    np.testing.assert_allclose(end_state(), unmerged(end_state), rtol=0, atol=1e-7)


@pytest.mark.parametrize("uptake", [1e-4, 6e-4], ids=["just before", "just after"])
def test_a_queue_that_runs_empty_near_a_whole_day_reopens_on_the_next(uptake):
    model = random_model(ep.SIR(5, immune_days=90), groups=2)
    rollout = ep.Rollout(0.01, order=["g0", "g1"], start=0.995, uptake=[uptake, 1])

    def end_state():
        return model.simulate(3, infectious=SEED, immune=IMMUNE, vaccination=rollout).state(3)

    np.testing.assert_allclose(end_state(), unmerged(end_state), rtol=0, atol=TOLERANCE)


@pytest.mark.parametrize("uptake", [0.001, 0.03, 0.07])
def test_the_doses_given_equal_the_supply_when_nothing_else_shortens_the_steps(uptake):
    model = ep.Model(ep.SIR(5, birth_rate=4e-5), PAIR, np.ones((2, 2)))
    rollout = ep.Rollout(0.01, order=["a", "b"], uptake=[uptake, 0.8])
    run = model.simulate(10, infectious=0, vaccination=rollout)
    np.testing.assert_allclose(PAIR.average(run["dosed"]), 0.01 * np.arange(11), rtol=0, atol=1e-12)


def test_a_fast_flow_that_only_the_next_group_sets_going_shortens_the_step():
    """The first group's doses last 0.005 days, and protect nobody. Then R′ = 0.2 − R / 10 in the second."""
    model = ep.Model(ep.SIR(5, immune_days=10), PAIR, np.ones((2, 2)))
    rollout = ep.Rollout(0.1, order=["a", "b"], uptake=[0.001, 1], efficacy=[0, 1])
    run = model.simulate(1, infectious=0, vaccination=rollout)
    assert run["R"].loc[1, "b"] == pytest.approx(2 * (1 - np.exp(-0.995 / 10)), abs=1e-8)


def test_merging_moves_no_switch_of_a_trigger():
    trigger = ep.Trigger(ep.Policy("strict", 0.1), above=0.02, below=0.019)
    model = random_model(ep.SIR(5, immune_days=60), groups=14)
    rollout = ep.Rollout(0.05, uptake=0.5)

    def switch_days():
        run = model.simulate(60, infectious=0.01, immune=IMMUNE, schedule={0: trigger}, vaccination=rollout)
        return run.switches.index

    assert len(switch_days()) > 5
    np.testing.assert_allclose(switch_days(), unmerged(switch_days), rtol=0, atol=1e-4)


def test_a_trigger_on_the_immune_switches_on_time_just_after_a_queue_runs_empty():
    """The first group's doses last 0.005 days, and protect nobody. Then R′ = 0.1 − R / 180."""
    model = ep.Model(ep.SIR(5, immune_days=180), PAIR, np.ones((2, 2)))
    rollout = ep.Rollout(0.1, order=["a", "b"], uptake=0.001, efficacy=[0, 1])
    trigger = ep.Trigger(ep.Policy("strict", 0.1), above=1e-4, below=1e-5, watch="R")

    run = model.simulate(1, infectious=0, schedule={0: trigger}, vaccination=rollout)

    assert run.switches.index[0] == pytest.approx(0.005 - 180 * np.log1p(-1e-4 / 18), abs=1e-9)


def test_the_days_asked_for_do_not_change_a_run():
    model = random_model(ep.SIR(5, immune_days=180), groups=14)
    run = model.simulate(LAST_DAY, infectious=SEED, immune=IMMUNE, vaccination=ep.Rollout(SUPPLY))
    np.testing.assert_array_equal(run.at([*DAYS, LAST_DAY], "S").iloc[-1], run["S"].iloc[-1])
