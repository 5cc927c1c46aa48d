"""Calls that must be refused. Run as a script, it makes each under a cap on its address space."""

import math
import sys
from fractions import Fraction

import consecknf as ck
import numpy as np


def lattice(rows, columns, block=(2, 2), **more):
    return ck.Lattice(shape=(rows, columns), block=block, **more)


def unrelated_weights():
    weights = np.random.default_rng(0).integers(10**14, 10**15, 60).tolist()
    return {"f": sum(weights) // 2, "weights": weights}


CALLS = {
    "wide lattice": lambda: lattice(200, 200).reliability(q=0.3),
    "lattice of 45": lambda: lattice(45, 46).reliability(q=0.5),
    "torus of 40": lambda: lattice(40, 40, circular=(True, True)).reliability(q=0.5),
    "torus of 26": lambda: lattice(26, 26, circular=(True, True)).reliability(q=0.5),
    "large blocks": lambda: lattice(60, 70, (20, 20)).reliability(q=0.99),
    "crossed bars": lambda: lattice(90, 100, [(1, 30), (30, 1)]).reliability(q=0.8),
    "long lattice": lambda: lattice(10**15, 4).importance(q=0.1),
    "lattice coefficients": lambda: lattice(30, 30).reliability_coefficients(),
    "exact long lattice": lambda: lattice(10**8, 2).reliability(q=Fraction(1, 3)),
    "coefficients": lambda: ck.Consecutive(k=3, n=10**9).reliability_coefficients(),
    "signature": lambda: ck.FOutOfN(f=3, n=10**12).signature(),
    "fractions": lambda: ck.Consecutive(k=3, n=10**18).reliability(q=Fraction(1, 3)),
    "importance": lambda: ck.Consecutive(k=3, n=10**18).importance(q=0.1),
    "weights": lambda: ck.FOutOfN(**unrelated_weights()).reliability(q=0.1),
    "combined weights": lambda: ck.Combined(k=5, rule="or", **unrelated_weights()).importance(
        q=0.1
    ),
    "weights of any scale": lambda: ck.FOutOfN(f=1, weights=[1, 1e-300, math.pi]),
    "combined": lambda: ck.Combined(f=10**9, k=9, n=10**12, rule="or").reliability(q=0.1),
    "classes": lambda: ck.Consecutive(k=3, n=64).reliability(q=0.1, method="classes"),
    "layers": lambda: lattice(20, 20).reliability(q=0.1, method="layers"),
    "markov": lambda: ck.Consecutive(k=3, n=10**18).reliability(q=0.1, method="markov"),
    "cch": lambda: ck.Consecutive(k=3, n=10**18, circular=True).reliability(q=0.1, method="cch"),
    "n past 64 bits": lambda: ck.Consecutive(k=3, n=2**64),
    "shape past 64 bits": lambda: lattice(2**40, 2**40),
    "cuts": lambda: ck.ConsecutiveCuts(n=10**15, cuts=[range(10**14)]),
    "one cut": lambda: next(ck.Consecutive(k=10**15, n=10**18).minimal_cuts()),
    "class count": lambda: ck.rotation_classes(n=10**15).count(),
    "class": lambda: next(iter(ck.rotation_classes(n=10**15))),
    "members": lambda: ck.rotation_class([0], n=10**15).members(),
    "a view that repeats": lambda: ck.Consecutive(k=3, n=10**13).reliability(
        q=np.broadcast_to(0.1, 10**13)
    ),
}


def refuses(call):
    try:
        call()
    except ck.TooLargeError:
        return True
    return False


if __name__ == "__main__":
    import resource

    resource.setrlimit(resource.RLIMIT_AS, (int(sys.argv[1]),) * 2)
    only_under_the_cap = {"lattice of 34": lambda: lattice(34, 34).reliability(q=0.3)}
    print([name for name, call in (CALLS | only_under_the_cap).items() if not refuses(call)])
