import consecknf as ck
import numba
import numpy as np
from scipy import stats

EDGES = np.arange(-3.0, 4)


def western_electric_table():
    """The minimal chain: for each state and zone the next state, or their number for a signal."""

    def step(state, zone):
        sides = [(zone > 6, zone > 5, zone > 4, zone > 3), (zone < 1, zone < 2, zone < 3, zone < 4)]
        rules = zip(
            state, np.ravel(sides).tolist(), [(1, 1), (2, 3), (4, 5), (8, 8)] * 2, strict=True
        )
        later = []
        for bits, hit, (f, window) in rules:
            bits = 2 * bits + hit if hit or f < window else 0
            if bits.bit_count() >= f:
                return None
            later.append(bits % 2 ** (window - 1))
        return tuple(later)

    states, numbers, table = [(0,) * 8], {(0,) * 8: 0, None: -1}, []
    for state in states:
        for later in (step(state, zone) for zone in range(8)):
            if later not in numbers:
                numbers[later] = len(states)
                states.append(later)
            table.append(numbers[later])
    table, classes = np.reshape(table, (-1, 8)), np.zeros(len(states), int)
    for _ in range(20):
        rows, classes = np.unique(np.r_[classes, -1][table], axis=0, return_inverse=True)
    firsts = np.unique(classes, return_index=True)[1]
    return np.r_[classes, len(rows)][table[firsts]], classes[0]


TABLE, START = western_electric_table()


def test_mean_run_lengths(compare):
    monitor, laws = (
        ck.Monitor.western_electric(),
        [stats.norm(shift) for shift in np.linspace(0, 3, 100)],
    )

    def dense(law):
        matrix = np.eye(len(TABLE), len(TABLE) + 1)
        np.subtract.at(
            matrix, (np.arange(len(TABLE))[:, None], TABLE), np.diff(np.r_[0, law.cdf(EDGES), 1])
        )
        return np.linalg.solve(matrix[:, :-1], np.ones(len(TABLE)))[START]

    compare(
        "the Western Electric mean for 100 shifts",
        lambda: [monitor.run_length(law).mean() for law in laws],
        "NumPy's dense solve",
        lambda: list(map(dense, laws)),
        same=1e-10,
        faster=5,
        rounds=5,
    )


def test_many_states(in_time):
    def mean():
        above = ck.Monitor.within(f=6, window=13, above=1)
        return (above | ck.Monitor.within(f=6, window=13, below=-1)).run_length(stats.norm()).mean()

    in_time(
        "6 of 13 on either side, with over 100,000 states",
        mean,
        1,
        lambda found: 100 < found < 1000,
    )


@numba.njit
def loop(values, edges, table, start):
    out, state = np.empty(len(values), np.bool_), start
    for index, value in enumerate(values):
        zone = 0
        for edge in edges:
            zone += value > edge
        state = table[state, zone]
        out[index] = state == len(table)
        state = start if out[index] else state
    return out


def test_signals(compare):
    monitor, values = ck.Monitor.western_electric(), np.random.default_rng(0).normal(size=10**7)
    ours, peer = lambda: monitor.signals(values), lambda: loop(values, EDGES, TABLE, START)
    compare("signals on 1e7 readings", ours, "Numba loop", peer, same=0, faster=1, rounds=5)
