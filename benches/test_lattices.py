import math
from fractions import Fraction

import consecknf as ck
import numpy as np
import peers
import pytest
import recurrences
from measuring import chances, with_threads

SWEEP = "Numba, all states"


def square(side, block=(2, 2), **more):
    return ck.Lattice(shape=(side, side), block=block, **more)


def first_call(side, block=(2, 2), **more):
    q = chances(side, side)
    return lambda: square(side, block, **more).unreliability(q=q)


def test_beside_a_plain_sweep(compare):
    q = chances(20, 20)
    compare(
        "(2,2) lattice, 20×20, first call",
        first_call(20),
        SWEEP,
        lambda: recurrences.lattice(q),
        same=1e-10,
        faster=15,
        peer_rounds=3,
    )


def test_a_long_strip(compare):
    system, q = ck.Lattice(shape=(10**6, 8), block=(2, 2)), chances(10**6, 8)
    compare(
        "(2,2) lattice, 1e6×8",
        lambda: system.unreliability(q=q),
        SWEEP,
        lambda: recurrences.lattice(q),
        same=1e-9,
        faster=15,
        peer_rounds=2,
    )


def test_many_small_lattices(compare):
    system, q = square(6), chances(10_000, 6, 6)
    compare(
        "10,000 scenarios of 6×6",
        lambda: system.unreliability(q=q),
        SWEEP,
        lambda: recurrences.lattice_batch(q),
        same=1e-12,
        faster=15,
    )


def test_any_length(compare):
    compare(
        "(2,2) lattice, 20×1e12, identical",
        lambda: ck.Lattice(shape=(20, 10**12), block=(2, 2)).unreliability(q=1e-4),
        "ours, 20×20",
        first_call(20),
        same=None,
        within=10,
    )


def test_torus(compare):
    torus, q = square(14, circular=(True, True)), chances(14, 14)
    compare(
        "(2,2) torus, 14×14, identical",
        lambda: torus.unreliability(q=0.1),
        "ours, each its own q",
        lambda: torus.unreliability(q=q),
        same=None,
        faster=8,
        rounds=3,
    )


@pytest.mark.parametrize(("side", "block"), [(14, 7), (16, 10)])
def test_large_blocks(compare, side, block):
    cuts = list(square(side, (block, block)).minimal_cuts())
    peer = peers.diagram_evaluation(side**2, cuts, chances(side, side))
    compare(
        f"({block},{block}) lattice, {side}×{side}, first call",
        first_call(side, (block, block)),
        "relibmss, evaluating",
        peer,
        same=1e-11,
        faster=10,
        peer_rounds=3,
    )


def test_five_by_five(in_time):
    in_time("(5,5) lattice, 20×20", first_call(20, (5, 5)), 3.6, lambda found: 0 < found < 1e-15)


def test_a_block_of_almost_everything(in_time):
    in_time(
        "(95,95) lattice, 100×100",
        lambda: square(100, (95, 95)).log_unreliability(q=chances(100, 100)),
        1,
        lambda found: -2e4 < found < -1e4,
    )


def test_a_cluster_rule(in_time):
    in_time("2 within (2,2), 30×30", first_call(30, f=2), 10, lambda found: 0.99 < found <= 1)


def test_a_display_rule(in_time):
    display = ck.Lattice(shape=(2160, 3840), block=(5, 5), f=2)
    in_time(
        "bounds within 0.1%, 2 within (5,5), 2160×3840, q=1e-6",
        lambda: display.unreliability_bounds(q=1e-6),
        1,
        lambda bounds: bounds.upper <= 1.001 * bounds.lower,
    )


@pytest.mark.parametrize(("side", "faster"), [(18, 100), (20, 200)])
def test_beside_a_built_diagram(compare, side, faster):
    peer = peers.diagram_evaluation(side**2, list(square(side).minimal_cuts()), chances(side, side))
    compare(
        f"(2,2) lattice, {side}×{side}, first call",
        first_call(side),
        "relibmss, evaluating",
        peer,
        same=1e-12,
        faster=faster,
        peer_rounds=2,
    )


def test_beside_building_a_diagram(compare):
    cuts = list(square(14, (3, 3)).minimal_cuts())

    def peer():
        return peers.diagram_evaluation(14**2, cuts, chances(14, 14))()

    compare(
        "(3,3) lattice, 14×14, first call",
        first_call(14, (3, 3)),
        "relibmss, building and evaluating",
        peer,
        same=1e-12,
        faster=50,
        peer_rounds=2,
    )


def test_cylinder(compare):
    compare(
        "(2,2) cylinder, 20×20",
        first_call(20, circular=True),
        "ours, not wrapped",
        first_call(20),
        same=None,
        within=4,
    )


def test_either_axis(compare):
    def call(q):
        return lambda: ck.Lattice(shape=q.shape, block=(2, 2)).log_reliability(q=q)

    q = chances(3000, 6)
    compare(
        "(2,2) lattice, 6×3000", call(q.T.copy()), "ours, 3000×6", call(q), same=1e-12, within=1.1
    )


def test_beside_streaming(compare):
    # A row of 28 has this many merged states: the words of 27 bits that avoid 101.
    states, passes = 4_983_377, 50
    arrays = np.ones(states), np.ones(states)
    compare(
        "(2,2) lattice, 28×28, one thread, for each state and cell",
        with_threads(1, first_call(28)),
        f"Numba, {passes} streaming multiply-adds",
        lambda: peers.stream(*arrays, passes),
        same=None,
        within=2,
        units=(28**2, passes),
        rounds=3,
        memory=1e9,
    )


def test_two_threads(compare):
    call = first_call(26)
    compare(
        "(2,2) lattice, 26×26, two threads",
        with_threads(2, call),
        "ours, one thread",
        with_threads(1, call),
        same=0,
        faster=1.6,
        rounds=5,
    )


def test_the_widest_lattice(once):
    def judge(found, memory):
        assert found == pytest.approx(
            square(32).unreliability_bounds(q=chances(32, 32)).estimate, rel=1e-9
        )
        return "completes", "≤ 4 GB", memory <= 4e9

    once("(2,2) lattice, 32×32", first_call(32), judge)


def test_exact_count(once):
    def judge(found, _):
        count = found * 2**576
        assert count.denominator == 1
        assert float(found) == pytest.approx(square(24).reliability(p=0.5), rel=1e-13, abs=0)
        return f"{float(count):.10e} states", "completes", True

    once("exact count, 24×24", lambda: square(24).reliability(p=Fraction(1, 2)), judge)


def test_exact_coefficients(once):
    def judge(counts, memory):
        assert counts[4] == math.comb(256, 4) - 225
        assert sum(counts) == square(16).reliability(p=Fraction(1, 2)) * 2**256
        return "completes", "≤ 2 GB", memory <= 2e9

    once("exact coefficients, 16×16", square(16).reliability_coefficients, judge)


def test_bounds(compare):
    display, q = ck.Lattice(shape=(1080, 1920), block=(2, 2)), chances(1080, 1920) / 30
    lower, upper, _ = display.unreliability_bounds(q=q)
    assert upper / lower < 1 + 1e-5
    compare(
        "bounds within 1e-5, 1080×1920, each q up to 0.01",
        lambda: display.unreliability_bounds(q=q),
        "NumPy, sum of block products",
        lambda: (q[1:, 1:] * q[:-1, 1:] * q[1:, :-1] * q[:-1, :-1]).sum(),
        same=None,
        within=25,
    )


def test_importance(compare):
    system, q = square(18), chances(18, 18)
    compare(
        "importance, (2,2) lattice, 18×18",
        lambda: system.importance(q=q),
        "ours, one evaluation",
        lambda: system.unreliability(q=q),
        same=None,
        within=6,
        rounds=40,
    )


def test_failure_time(compare):
    times, system = chances(1000, 100, 100), square(100, (3, 3))
    peer = lambda: peers.sliding_failure_time(times, (3, 3))  # noqa: E731
    compare(
        "`failure_time`, 1000 (3,3) lattices, 100×100",
        lambda: system.failure_time(times),
        "NumPy, sliding max and min",
        peer,
        same=0,
        faster=1,
    )


@pytest.mark.parametrize(
    ("arguments", "q", "seconds"),
    [
        ({"shape": (100, 100), "block": (2, 2)}, 0.05, 2),
        ({"shape": (100, 100), "block": (3, 3)}, 0.1, 2),
        ({"shape": (100, 100), "block": (2, 2), "circular": (True, True)}, 0.01, 2),
        ({"shape": (256, 256), "block": [(1, 3), (3, 1)]}, 0.005, 2),
        ({"shape": (100, 100), "block": (2, 2)}, None, 4),
        ({"shape": (1080, 1920), "block": (5, 5), "f": 2}, 1e-6, 4),
    ],
)
def test_proven_past_the_sweep(in_time, arguments, q, seconds):
    system, each = ck.Lattice(**arguments), q or chances(100, 100, low=0, high=0.1)
    work = f"proven to 1e-9: `{system!r}`, q={q or 'up to 0.1'}"
    in_time(work, lambda: system.unreliability(q=each), seconds, lambda found: 0 < found < 1)
