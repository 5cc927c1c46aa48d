"""One of every kind of object that the releases returned.

data/objects-0.1.pickle is `pickle.dumps(objects())`, written by the first release, and
data/later-objects-0.1.pickle is the same of `later_objects()`, by the second.
"""

from fractions import Fraction

import consecknf as ck
import numpy as np
from scipy import stats


def objects():
    line, grid = ck.Consecutive(k=2, n=3), ck.Lattice(shape=(2, 3), block=(1, 2))
    used = line.lifetime(stats.weibull_min(2, scale=[1, 2, 3]))
    used.mean()
    shared = stats.expon(scale=2)
    return {
        "weighted ring": ck.Consecutive(k=3, weights=np.array([1, 2, 1, 2]), circular=True),
        "dual lattice": grid.dual(),
        "bounds": grid.unreliability_bounds(q=0.0),
        "bounds of a batch": grid.reliability_bounds(q=[0.0, 0.0], identical=True),
        "padded": ck.ConsecutiveCuts(n=4, cuts=[{0, 1}, range(1, 4)]).to_consecutive(),
        "classes": ck.rotation_classes(n=6, failures=2),
        "classes of a system": list(line.classes()),
        "fraction": line.reliability(p=Fraction(9, 10)),
        "error": ck.TooLargeError("too large"),
        "functions": [ck.rotation_classes, ck.rotation_class, ck.options],
        "lifetime of identical components": line.lifetime(stats.expon()),
        "lifetime that was used": used,
        "lifetime from a list": grid.dual().lifetime([[shared, shared, stats.uniform(0, 2)]] * 2),
    }


def later_objects():
    window = ck.SlidingWindow(f=2, window=3, weights=np.array([1.5, 0, 1, 2]))
    link = ck.Bursts.from_rate(q=0.1, length=2)
    pair = ck.FOutOfN(f=2, n=2)
    return {
        "window": window,
        "view of a dual": window.dual().approximate(),
        "lattice with f": ck.Lattice(shape=(3, 4), block=[(2, 2), (1, 3)], f=2, circular=True),
        "runs": ck.Runs(m=2, k=2, n=9, overlapping=True, circular=True),
        "bursts": ck.Bursts(enter=[0.1, 0.2], leave=0.5, good=0.01, start=0.25),
        "exact bursts": ck.Bursts(enter=Fraction(1, 3), leave=1),
        "longest run": ck.longest_run(n=9, circular=True, p=0.75),
        "failed total": ck.failed_total(weights=[0.5, 2], q=[0.25, 0.5]),
        "scan statistic": ck.scan_statistic(window=3, n=9, q=link),
        "run count": ck.run_count(k=2, n=9, overlapping=True, q=Fraction(1, 3)),
        "waiting time": ck.waiting_time(f=2, window=3, q=link),
        "steady state": pair.repairable(mttf=Fraction(9), mttr=1),
        "nested lifetime": pair.lifetime(pair.lifetime(stats.expon())),
        "rotation class": ck.rotation_class([0, 2], n=5),
        "more functions": [ck.compiled, ck.longest_run, ck.waiting_time],
    }
