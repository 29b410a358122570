import pytest

import dmoead_core as dm
from dmoead_core.companion import machine, paper, timing


@pytest.mark.parametrize("algorithm", paper.ALGORITHMS)
def test_times_the_run_that_track_makes(algorithm):
    schedule = {"tau_t": 4, "n_t": 10, "changes": 5, "seed": 3}
    seen = []

    def objectives(x, t):
        seen.append((*x, t))
        return x[0], 1 - x[0] + (x[1] - t) ** 2

    problem = dm.Problem(objectives, [0, 0], [1, 1])
    small = type(dm.get_algorithm(algorithm))(pop_size=8)
    run = dm.track(problem, small, **schedule)
    tracked, seen[:] = seen[: -len(run.X[-1])], []  # but for the last scoring
    assert timing.time_run(problem, small, **schedule).evaluations == run.evaluations
    assert seen[-8:] == tracked[-8:]


def test_the_clock_covers_the_run_and_nothing_else(monkeypatch):
    calls = []
    problem = dm.Problem(lambda x, t: calls.append(t) or [x[0], t - x[0]], [0], [1])
    monkeypatch.setattr(timing, "clock", lambda: len(calls))
    cost = timing.time_run(problem, dm.DMOEADM(pop_size=10), tau_t=2, changes=3)
    assert cost.seconds == cost.evaluations < len(calls)


def test_all_seven_take_turns_and_each_goes_first(monkeypatch):
    monkeypatch.setattr(paper, "CHANGES", 1)
    tables = [timing.time_both_sorts("dMOP1", seed) for seed in range(7)]
    seven = {(name, sort) for name in paper.ALGORITHMS[:3] for sort in ("sweep", "pairwise")}
    seven.add(("dMOEAD-M", "none"))
    turns = [list(zip(table["algorithm"], table["sort"], strict=True)) for table in tables]
    assert all(sorted(turn) == sorted(seven) for turn in turns)
    assert {turn[0] for turn in turns} == seven


def test_a_machine_that_slows_down_favours_no_algorithm(monkeypatch):
    calls = []
    problem = dm.Problem(lambda x, t: calls.append(t) or [x[0], -x[0]], [0], [1])
    monkeypatch.setattr(timing, "clock", lambda: len(calls) ** 2)
    twins = [dm.DNSGA2(pop_size=4), dm.DNSGA2CVM(pop_size=4)]
    first, second = (cost.seconds for cost in timing._time_in_turns(problem, twins, 25, 5, 100, 0))
    assert second / first == pytest.approx(1, abs=0.05)


def test_bad_arguments_are_named():
    with pytest.raises(ValueError, match="tau_t"):
        timing.time_run("FDA1", "dMOEAD-M", tau_t=0)


def test_processor_name_with_and_without_a_model(monkeypatch):
    monkeypatch.setattr(machine.sys, "platform", "linux")
    monkeypatch.setattr(machine.platform, "processor", lambda: "arm")
    monkeypatch.setattr(machine.Path, "read_text", lambda _: "model\t: 1\nmodel name\t: Abacus 2\n")
    assert machine.processor_name() == "Abacus 2"
    monkeypatch.setattr(machine.Path, "read_text", lambda _: "processor\t: 0\n")
    assert machine.processor_name() == "arm"
