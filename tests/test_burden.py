"""Deaths and beds, against a convolution of daily infections."""

import numpy as np
import pytest
from examples import SMALL
from reference import Reference

import epistrata as ep


def test_every_measure_is_a_convolution_of_infections():
    fatal, admitted, critical = np.array([[0.001, 0.01, 0.08], [0.01, 0.05, 0.2], [0.05, 0.2, 0.5]])
    burden = ep.Burden(SMALL.simulate(250), ep.Severity(fatal, admitted, critical))
    daily, ago = np.diff(Reference(SMALL, 250).at(range(251))[:, 4], axis=0, prepend=0), np.arange(251)

    def within(first, end):
        return np.transpose([np.convolve(each, (first <= ago) & (ago < end))[:251] for each in daily.T])

    expected = {
        "deaths": fatal * within(23, 999),
        "admissions": admitted * within(10, 999),
        "ward": admitted * ((1 - critical) * within(10, 18) + critical * within(10, 16)),
        "icu": admitted * critical * within(16, 26),
    }
    for name, table in expected.items():
        np.testing.assert_allclose(burden[name], table, atol=1e-8)
    assert burden.summary.peak_icu == pytest.approx((expected["icu"] @ SMALL.population.weights).max())


def test_deaths_are_the_fatal_share_of_infections_and_spare_the_vaccinated(germany):
    run = germany.simulate(600, infectious=1e-8, immune=0.3)
    expected = germany.final_size(immune=0.3) * ep.paper_table("severity").fatal / 100
    np.testing.assert_allclose(ep.Burden(run, ep.covid_severity())["deaths"].iloc[-1], expected, rtol=1e-5)
