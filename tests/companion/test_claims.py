"""Each rule is shown to pass and to fail, on data made up for the purpose."""

import numpy as np
import pandas as pd
import pytest

import dmoead_core as dm
from dmoead_core.companion import claims, paper, tables
from dmoead_core.companion.claims import FAILS, HOLDS, IN_PART, PROPOSED
from dmoead_core.studies.significance import confidence_interval


def table3(**losses):
    """dMOEAD-M is best in every column, but in so many of the first cells it is worst."""
    table = paper.printed_table(3)[tables.ENTRY]
    ours = table["algorithm"] == PROPOSED
    for column in "rgd_mean", "hvr_mean", "rgd_variance", "hvr_variance":
        sign = np.where(ours.cumsum() <= losses.get(column, 0), 1, -1)
        table[column] = 0.5 + 0.1 * ours * sign * (-1 if column == "hvr_mean" else 1)
    return table


@pytest.mark.parametrize(
    ("rgd", "hvr", "verdict"),
    [(0, 0, HOLDS), (1, 0, IN_PART), (0, 1, IN_PART), (12, 11, IN_PART), (12, 12, FAILS)],
)
def test_best_mean(rgd, hvr, verdict):
    assert claims.best_mean(table3(rgd_mean=rgd, hvr_mean=hvr)).verdict == verdict


def test_the_evidence_names_the_exceptions():
    assert claims.best_mean(table3(rgd_mean=4)).evidence == (
        "Best mean rGD in 20 of 24 cells (not 3 of FDA1, 1 of FDA2new); "
        "best mean HVR in 24 of 24 cells."
    )


@pytest.mark.parametrize(
    ("rgd", "hvr", "verdict"),
    [(11, 11, HOLDS), (12, 0, IN_PART), (0, 12, IN_PART), (12, 12, FAILS)],
)
def test_best_variance(rgd, hvr, verdict):
    assert claims.best_variance(table3(rgd_variance=rgd, hvr_variance=hvr)).verdict == verdict


@pytest.mark.parametrize(("hurt", "verdict"), [(0, HOLDS), (3, HOLDS), (4, FAILS)])
def test_least_hurt(hurt, verdict):
    table = table3()
    large, ours = table["n_t"] == 5, table["algorithm"] == PROPOSED
    table.loc[large & ~ours, "rgd_mean"] *= 2
    table.loc[large & ours & table["problem"].isin(paper.PROBLEMS[:hurt]), "rgd_mean"] *= 3
    assert claims.least_hurt(table).verdict == verdict


def test_harm_pairs_the_settings_with_the_same_tau_t():
    harm = claims.harm_from_larger_steps(paper.printed_table(3))
    assert list(harm.index) == list(paper.PROBLEMS)
    assert harm.loc["FDA1", "DNSGA-II"] == pytest.approx(1.63e-1 / 3.65e-2)
    assert harm.loc["dMOP3", PROPOSED] == pytest.approx(1.41e-1 / 1.25e-1)


def test_the_rules_are_fair_to_the_papers_own_numbers():
    printed = paper.printed_table(3)
    times = paper.printed_table(4).melt("problem", var_name="algorithm", value_name="seconds")
    rules = claims.best_mean, claims.best_variance, claims.least_hurt
    assert [rule(printed).verdict for rule in rules] == [HOLDS] * 3
    assert claims.fastest(times).verdict == HOLDS


def study(score, problem="FDA1", seeds=(0,)):
    rows = [
        (problem, 25, 5, name, seed, t, score(name, t, seed), 0.9, 1)
        for name in paper.ALGORITHMS
        for seed in seeds
        for t in np.arange(40) / 5
    ]
    return pd.DataFrame(rows, columns=[*tables.ENTRY, "seed", "t", "rgd", "hvr", "evaluations"])


@pytest.mark.parametrize(
    ("learners", "verdict"),
    [([PROPOSED], HOLDS), ([PROPOSED, "ICADMO"], IN_PART), ([], IN_PART), (["ICADMO"], FAILS)],
)
def test_learns(learners, verdict):
    results = study(lambda name, t, _: 1 if t < 4 else 0.7 if name in learners else 0.9)
    assert claims.learns(claims.period_means(results)).verdict == verdict


def test_a_bad_start_alone_is_no_learning_once_settled():
    periods = claims.period_means(study(lambda name, t, _: 21 if t == 0 else 1))
    assert (claims.later_over_first(periods) == 0.5).all(axis=None)
    assert (claims.later_over_first(periods, settled=True) == 1).all(axis=None)


def test_the_same_share_of_every_period_is_left_out():
    periods = claims.period_means(study(lambda _, t, __: t))
    assert list(periods.loc[0, "first":]) == pytest.approx([1.9, 5.9, 2.4, 6.4])


@pytest.mark.parametrize("name", paper.PROBLEMS)
def test_the_first_period_is_the_problems_own(name):
    first = claims.period_means(study(lambda _, t, __: t, name))["first"][0]
    period, problem = 2 * first + 0.2, dm.get_problem(name)

    def drivers(t):  # dMOP3's r never repeats
        return problem.drivers(t)[: 1 if name == "dMOP3" else None]

    assert drivers(0.3 + period) == pytest.approx(drivers(0.3))
    assert drivers(0.3 + period / 2) != pytest.approx(drivers(0.3))


@pytest.mark.parametrize(("slow", "verdict"), [(0, HOLDS), (1, IN_PART), (4, FAILS)])
def test_fastest(slow, verdict):
    rows = [
        (problem, name, 2 if name != PROPOSED else 3 if k < slow else 1)
        for k, problem in enumerate(paper.PROBLEMS)
        for name in paper.ALGORITHMS
    ]
    timings = pd.DataFrame(rows, columns=["problem", "algorithm", "seconds"])
    assert claims.fastest(timings).verdict == verdict


def test_time_ratios_pair_the_runs_of_a_repeat():
    rows = [(seed, PROPOSED, 10.0**seed) for seed in range(3)]
    rows += [(seed, "other", ratio * 10**seed) for seed, ratio in enumerate([0.9, 1.0, 1.1])]
    timings = pd.DataFrame(rows, columns=["seed", "algorithm", "seconds"]).assign(problem="P")
    assert claims.time_ratios(timings).round(2).to_numpy().tolist() == [[1, 0.78, 1.28]]


def growth(powers):
    rows = [
        (name, factor, value, 50 + value ** (power if name == PROPOSED else 3))
        for name in (PROPOSED, "DNSGA-II")
        for factor, power in zip("mNT", powers, strict=False)
        for value in (40, 20, 10, 1, 0.1)
    ]
    return pd.DataFrame(rows, columns=["algorithm", "factor", "value", "seconds_per_generation"])


@pytest.mark.parametrize(
    ("powers", "verdict"), [((1, 1, 0), HOLDS), ((1, 2, 1), IN_PART), ((2, 2, 1), FAILS)]
)
def test_linear_cost_sees_through_a_fixed_cost(powers, verdict):
    assert claims.linear_cost(growth(powers)).verdict == verdict


def test_agreement_sets_each_entry_beside_its_printed_value():
    results = study(lambda name, t, seed: len(name) + seed, seeds=(0, 1, 2))
    table = claims.agreement(tables.pooled(per_run := tables.run_means(results)), per_run)
    row = table.set_index("algorithm").loc["ICADMO"]
    assert (row["runs"], row["rgd_mean"], row["rgd_printed"]) == (3, 7, 0.15)
    assert (row["rgd_low"], row["rgd_high"]) == confidence_interval([6, 7, 8])
    assert (row["rgd_ratio"], row["hvr_difference"]) == pytest.approx((7 / 0.15, 0.9 - 0.876))


def test_missing_data_gives_an_error_and_no_verdict():
    table = table3()
    with pytest.raises(ValueError, match="every cell needs"):
        claims.best_mean(table[1:])
    with pytest.raises(ValueError, match="every cell needs"):
        claims.best_mean(table[table["algorithm"] == PROPOSED])
    with pytest.raises(ValueError, match="both n_t"):
        claims.least_hurt(table[table["n_t"] == 10])
    with pytest.raises(ValueError, match="two values of T"):
        claims.linear_cost(growth((1, 1)))
    with pytest.raises(ValueError, match="value of later"):
        claims.learns(claims.period_means(study(lambda *_: 1).query("t < 4")))


def test_a_value_keeps_its_label_whatever_the_order_of_the_rows():
    printed = paper.printed_table(3)
    shuffled = printed.sample(frac=1, random_state=0)
    harm, again = (claims.harm_from_larger_steps(table) for table in (printed, shuffled))
    pd.testing.assert_frame_equal(again.loc[harm.index, harm.columns], harm)


def test_closeness_counts_each_statistic_and_skips_what_is_not_printed():
    table = paper.printed_table(3).fillna(1.0)
    table["rgd_variance"] *= 1.5
    table["hvr_variance"] *= 0.4
    assert claims.closeness(table).to_numpy().tolist() == [[96, 96, 96], [92, 0, 92], [92, 0, 0]]


@pytest.mark.parametrize(
    ("false_alarms", "misses", "noticed", "verdict"),
    [
        (0, 0, 1, HOLDS),
        (0.5, 0, 1, IN_PART),
        (0, 0.5, 1, IN_PART),
        (0, 0, 0.5, IN_PART),
        (1, 0, 0, FAILS),
    ],
)
def test_the_detector_must_resist_some_noise_and_see_a_constraint(
    false_alarms, misses, noticed, verdict
):
    rates = {"any difference": 1, "false alarms": [false_alarms, 1], "misses": [misses, 0]}
    assert claims.detects(pd.DataFrame(rates), noticed, 0).verdict == verdict
