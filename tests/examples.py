"""Models for tests: a small lopsided one, and random ones for Hypothesis."""

import numpy as np
from hypothesis import strategies as st

import epistrata as ep

PEOPLE = ep.Population({"0-19": 20, "20-69": 65, "70+": 15})
RATES = np.array([[0.30, 0.02, 0.01], [0.25, 0.35, 0.10], [0.01, 0.06, 0.20]])
SMALL = ep.Model(ep.SEIR(4, 6), PEOPLE, RATES)


def one_group(disease, r0):
    return ep.Model(disease, ep.Population({"all": 1}), [[1.0]]).with_r0(r0)


@st.composite
def models(draw, kinds=(ep.SIS, ep.SIR, ep.SEIR), groups=(1, 5)):
    n, kind = draw(st.integers(*groups)), draw(st.sampled_from(kinds))
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    disease = kind(*rng.uniform(2, 12, (2 if kind is ep.SEIR else 1, n)))
    people = ep.Population({f"g{k}": size for k, size in enumerate(rng.uniform(1, 10, n))})
    return ep.Model(disease, people, rng.uniform(0.1, 1, (n, n)) ** 3).with_r0(draw(st.floats(1.2, 5)))
