"""Calls that are large enough to use threads or an executor."""

from fractions import Fraction

import consecknf as ck
import numpy as np


def chances(*shape):
    return np.random.default_rng(0).uniform(0.01, 0.3, shape)


def square(side, **more):
    return ck.Lattice(shape=(side, side), block=(2, 2), **more)


def same_bits(*results):
    return len({repr(np.asarray(result).tolist()) for result in results}) == 1


SPLITTING = {
    "batch": lambda: ck.Consecutive(k=4, n=500).unreliability(q=chances(7, 143, 500)),
    "batch of rings": lambda: ck.Consecutive(k=9, n=300, circular=True).reliability(
        p=chances(70, 300)
    ),
    "batch of long chains": lambda: ck.Consecutive(k=9, n=70_000).unreliability(
        q=chances(5, 70_000)
    ),
    "curve": lambda: ck.FOutOfN(f=9, n=10**6).log_reliability(q=chances(300), identical=True),
    "batch of importance": lambda: square(9).dual().importance(q=chances(9, 9, 9)),
    "samples": lambda: square(30).failure_time(chances(200, 30, 30)),
    "exact count": lambda: square(14).reliability(p=Fraction(1, 2)),
    "coefficients": lambda: square(10).reliability_coefficients(),
    "classes": lambda: ck.Consecutive(k=3, n=17).reliability(q=chances(17), method="classes"),
    "exact classes": lambda: ck.FOutOfN(f=3, n=8).reliability(
        q=np.arange(8) * Fraction(1, 9), method="classes"
    ),
    "counted classes": lambda: ck.Consecutive(k=3, n=17).reliability_coefficients(method="classes"),
    "strips": lambda: square(60).unreliability_bounds(q=chances(60, 60) / 9),
}
WORKLOADS = SPLITTING | {
    "wide lattice": lambda: square(21).unreliability(q=chances(21, 21)),
    "lattice importance": lambda: square(19).importance(q=chances(19, 19)),
    "torus": lambda: square(9, circular=(True, True)).unreliability(q=chances(9, 9)),
    "long ring": lambda: ck.Consecutive(k=9, n=10**6, circular=True).reliability(q=chances(10**6)),
    "chain importance": lambda: ck.Consecutive(k=9, n=300_000).importance(q=chances(300_000)).sum(),
}
