"""The five-generator case, against an independent solver and the known minimum."""

import numpy as np
import pytest
from scipy.optimize import Bounds, minimize

import dmoead_core as dm
from dmoead_core.catalogue import ALGORITHMS
from dmoead_core.companion import dispatch

LOWER, UPPER = dispatch.UNITS["p_min"], dispatch.UNITS["p_max"]


def test_slsqp_finds_the_known_minimum_and_its_cost():
    day = np.array(
        [
            minimize(
                dispatch.emission,
                (LOWER + UPPER) / 2,
                bounds=Bounds(LOWER, UPPER),
                constraints={"type": "eq", "fun": lambda P, D=D: dispatch.delivered(P) - D},
                tol=1e-10,
            ).x
            for D in map(dispatch.demand, range(24))
        ]
    )
    assert dispatch.emission(day).sum() == pytest.approx(17_852.96, abs=0.01)
    assert dispatch.cost(day).sum() == pytest.approx(51_966.67, abs=0.5)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_every_dispatch_is_feasible_and_the_cleanest_are_within_half_a_per_cent(algorithm):
    run = dm.track(dispatch.dispatch_problem(), algorithm, tau_t=15, n_t=1, changes=24)
    loss = np.einsum("hki,ij,hkj->hk", run.X, dispatch.UNITS["B"], run.X)
    assert abs(run.X.sum(axis=2) - loss - dispatch.UNITS["demand"][:, None]).max() <= 0.01
    assert ((run.X >= LOWER) & (run.X <= UPPER)).all()
    assert run.F[..., 1].min(axis=1).sum() == pytest.approx(17_852.96, rel=0.005)


def test_the_forecast_holds_for_an_hour_and_differs_by_day():
    assert dispatch.demand(3.0, 0.02) == dispatch.demand(3.9, 0.02) != dispatch.demand(27, 0.02)
    errors = [dispatch.demand(hour, 0.02) / dispatch.demand(hour) - 1 for hour in range(500)]
    assert np.std(errors) == pytest.approx(0.02, rel=0.15)
    with pytest.raises(ValueError, match="noise"):
        dispatch.dispatch_problem(noise=0.5)


def test_a_pick_is_by_name_and_ramp_limits_can_be_measured_from_it():
    run = dm.track(dispatch.dispatch_problem(), "DNSGA-II", tau_t=2, changes=1)
    assert list(run.pick().index) == [*dispatch.GENERATORS, "cost", "emission"]
    before = run.pick()[list(dispatch.GENERATORS)]
    excess = dispatch.ramp_excess(before.to_numpy() + np.array([[0], [35]]), before)
    assert excess == pytest.approx(np.array([[-30, -30, -40, -50, -50], [5, 5, -5, -15, -15]]))
