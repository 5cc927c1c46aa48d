"""One of every kind of object that the first release returned.

data/objects-0.1.pickle is `pickle.dumps(objects())`, written by that release.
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
