"""Each paper's own method beside "auto", at two sizes, to show how it grows."""

import consecknf as ck
import pytest
from measuring import chances, whole_weights

SYSTEMS = {
    "cch": lambda n: ck.Consecutive(k=50, weights=whole_weights(n), circular=True),
    "markov": lambda n: ck.ConsecutiveCuts(
        n=n, cuts=[range(at, at + 3) for at in range(0, n - 2, 2)]
    ),
    "classes": lambda n: ck.Consecutive(k=3, n=n, circular=True),
    "layers": lambda n: ck.Lattice(shape=(n, n), block=(2, 2)),
}
SIZES = {"cch": (10**4, 10**5), "markov": (100, 1000), "classes": (16, 20), "layers": (6, 9)}


@pytest.mark.parametrize(("method", "n"), [(name, n) for name in SIZES for n in SIZES[name]])
def test_method(compare, method, n):
    system = SYSTEMS[method](n)
    q = chances(*system.shape)
    compare(
        f"{type(system).__name__}, {'×'.join(map(str, system.shape))}",
        lambda: system.unreliability(q=q),
        f'`method="{method}"`',
        lambda: system.unreliability(q=q, method=method),
        same=1e-9,
        faster=1,
        rounds=3,
    )
