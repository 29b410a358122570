"""The peers run under our clock, and their stored rows are whole and still true."""

import json

import pytest
from pymoo.algorithms.moo.dnsga2 import DNSGA2

import dmoead_core as dm
from dmoead_core.companion import df_protocol


def test_a_peer_breeds_as_often_as_ours_in_each_environment():
    start, children, after_a_change = 100, 100, 100
    theirs, ours = (
        dm.track("DF1", algorithm, 10, 10, changes=3, warmup=50).evaluations
        for algorithm in (dm.from_pymoo(DNSGA2()), "DNSGA-II")
    )
    assert theirs == start + 70 * (10 + children) + 2 * after_a_change  # it detects with 10
    assert ours == start + 70 * children + 69 * 5 + 2 * after_a_change


def test_stored_runs_are_complete():
    runs = {"pymoo DNSGA2": 5, "pymoo KGB": 3}
    runs |= {f"pydmoo {name}": 3 for name in ("NSGA2-IMKT", "MOEADDE-PPS", "MOEADDE-AE")}
    seeds = df_protocol.peer_runs().groupby(["problem", "algorithm"])["seed"].agg(list)
    assert seeds.to_dict() == {
        (problem, peer): list(range(count))
        for problem in df_protocol.PROBLEMS
        for peer, count in runs.items()
    }


@pytest.mark.parametrize("library", df_protocol.PEER_FILES)
def test_stored_runs_followed_the_protocol(library):
    method = json.loads(df_protocol.PEER_FILES[library].with_suffix(".json").read_bytes())
    assert method["pop_size"] == df_protocol.POP_SIZE
    assert (method["tau_t"], method["n_t"]) == df_protocol.SETTING
    assert method.items() >= df_protocol.CLOCK.items()


def test_a_stored_run_can_be_repeated():
    stored = df_protocol.peer_runs().set_index(["problem", "algorithm", "seed"])
    run = dm.track("DF11", dm.from_pymoo(DNSGA2()), 10, 10, changes=30, warmup=50)
    expected = tuple(stored.loc["DF11", "pymoo DNSGA2", 0])
    assert (run.rgd.mean(), run.hvr.mean(), run.evaluations) == pytest.approx(expected, rel=0.1)
