"""Fixtures that run a benchmark and leave one row of the table in its extra_info."""

import inspect

import numpy as np
import pytest
from consecknf._runtime.routing import routing
from measuring import peak_memory, timed, with_threads


def one_thread(ours, seconds, rounds):
    """Our best time on one thread, unless the work is long."""
    if seconds > 3:
        return None
    return min(timed(with_threads(1, ours))[0] for _ in range(rounds if seconds < 0.1 else 1))


@pytest.fixture
def compare(benchmark):
    """Times our side and the peer's in turns, and takes the best of each.

    `faster` is the least ratio of the peer's time to ours, and `within` the greatest ratio of ours
    to the peer's. Times are divided by `units` first. `same` is the relative tolerance on the two
    answers, or None where the peer does other work and is only a yardstick.
    """

    def run(work, ours, peer_name, peer, *, same, faster=None, within=None, **more):
        units, rounds = more.get("units", (1, 1)), more.get("rounds", 15)
        peer_runs = []

        def before_each_round():
            if len(peer_runs) < more.get("peer_rounds", rounds):
                peer_runs.append(timed(peer))

        with routing() as taken:
            # Setting the threads would start a new record of routes.
            memory = peak_memory(inspect.unwrap(ours))
        answer = benchmark.pedantic(ours, setup=before_each_round, rounds=rounds)
        if same == 0:
            assert np.array_equal(answer, peer_runs[-1][1])
        elif same is not None:
            np.testing.assert_allclose(answer, peer_runs[-1][1], rtol=same)
        times = benchmark.stats.stats.min, min(seconds for seconds, _ in peer_runs)
        alone = one_thread(ours, times[0], rounds)
        slower = (times[0] / units[0]) / (times[1] / units[1])
        met = slower <= within if within else 1 / slower >= faster
        benchmark.extra_info.update(
            work=work,
            peer=peer_name,
            times=times,
            alone=alone,
            is_same=same is not None,
            routes=taken(),
            memory=memory,
            result=f"{slower:.2f}× its time" if within else f"{1 / slower:,.1f}× faster",
            target=f"≤ {within}×" if within else f"≥ {faster}×",
            met=bool(met and memory <= more.get("memory", memory)),
        )
        if "memory" in more:
            benchmark.extra_info["target"] += f", ≤ {more['memory'] / 1e9:g} GB"

    return run


@pytest.fixture
def in_time(once, benchmark):
    """Runs work whose target is a number of seconds. `holds` checks its answer."""

    def run(work, ours, seconds, holds, memory=np.inf):
        def judge(answer, used):
            assert holds(answer)
            target = f"≤ {seconds} s" + (f", ≤ {memory / 1e6:g} MB" if memory < np.inf else "")
            return "completes", target, benchmark.stats.stats.min <= seconds and used <= memory

        once(work, ours, judge)

    return run


@pytest.fixture
def once(benchmark):
    """Runs work that has no peer. `judge(answer, memory)` gives the result, target and verdict."""

    def run(work, ours, judge):
        answers = []
        with routing() as taken:
            memory = peak_memory(lambda: answers.append(benchmark.pedantic(ours)))
        result, target, met = judge(answers[0], memory)
        times = benchmark.stats.stats.min, None
        benchmark.extra_info.update(
            work=work,
            routes=taken(),
            peer="",
            times=times,
            memory=memory,
            result=result,
            target=target,
            met=bool(met),
        )

    return run
