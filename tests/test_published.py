"""Values from outside the project. data/published.json credits each."""

import json
from fractions import Fraction
from pathlib import Path

import consecknf as ck
import numpy as np
import pytest
from oracle import assert_close

PUBLISHED = json.loads((Path(__file__).parent / "data" / "published.json").read_text("utf-8"))
HALF = Fraction(1, 2)


@pytest.mark.parametrize("name", [name for name, entry in PUBLISHED.items() if "rules" in entry])
def test_counts_of_working_states(name):
    entry = PUBLISHED[name]
    [rule], circular = entry["rules"], entry["circular"]
    for n, count in ((int(n), int(count)) for n, count in entry["values"].items()):
        if len(circular) == 1:
            system = ck.SlidingWindow(
                f=rule["f"], window=rule["window"][0], n=n, circular=circular[0]
            )
        elif n <= (8 if rule["f"] > 3 else 14):
            system = ck.Lattice(shape=(n, n), block=rule["window"], f=rule["f"], circular=circular)
        else:
            continue
        assert system.reliability(p=HALF) * 2**system.size == count


def test_coefficients_of_kings():
    for n, counts in PUBLISHED["A193580"]["values"].items():
        found = ck.Lattice(shape=(int(n), int(n)), block=(2, 2), f=2).reliability_coefficients()
        assert np.trim_zeros(found).tolist() == counts


@pytest.mark.parametrize(
    ("name", "make"),
    [
        ("A048004", ck.longest_run),
        ("A076791", lambda **given: ck.run_count(k=2, overlapping=True, **given)),
    ],
)
def test_triangles(name, make):
    for n, row in list(PUBLISHED[name]["values"].items())[1:]:
        assert (make(n=int(n), q=0.5).pmf(range(len(row))) * 2 ** int(n)).round(9).tolist() == row


def test_the_longest_run_in_a_randomness_test():
    longest = ck.longest_run(n=128, q=0.5)
    found = [longest.cdf(4), *longest.pmf(range(5, 10)), longest.sf(9)]
    np.testing.assert_allclose(
        found, np.array(PUBLISHED["sts-longest-run-128"]["values"], float), rtol=1e-13
    )


@pytest.mark.parametrize(
    ("name", "q"),
    [
        ("amarioarei-3.4", 0.05),
        ("amarioarei-mcit-markov", ck.Bursts(enter=0.45, leave=0.65, start=0.5)),
    ],
)
def test_scan_statistics(name, q):
    for case in PUBLISHED[name]["values"]:
        system = ck.SlidingWindow(f=case["f"], window=case["window"], n=case["n"])
        assert_close(system.reliability(q=q), case["recomputed"], 1e-12)


def count_by_patterns(f, side, dtype):
    """Matrices with fewer than f ones in every 3×3, over all patterns of the last cells."""
    memory = 2 * side + 2
    patterns = np.arange(2 ** (memory + 1))
    ones = sum(patterns >> (row * side + column) & 1 for row in range(3) for column in range(3))
    allowed, counts = ones < f, np.zeros(2**memory, dtype)
    counts[0] = 1
    for row, column in np.ndindex(side, side):
        longer = np.repeat(counts, 2) * (allowed if min(row, column) >= 2 else True)
        counts = longer[: 2**memory] + longer[2**memory :]
    return counts.sum()


@pytest.mark.slow
@pytest.mark.parametrize("f", range(2, 10))
def test_the_counts_in_the_manual(f):
    count = ck.Lattice(shape=(10, 10), block=(3, 3), f=f).reliability(q=Fraction(1, 2)) * 2**100
    # The last 64 bits and the first 46 leave none of the 100 unchecked.
    assert count % 2**64 == int(count_by_patterns(f, 10, np.uint64))
    assert float(count) == pytest.approx(count_by_patterns(f, 10, float), rel=1e-14)
    manual = (Path(__file__).parent.parent / "docs" / "algorithms.md").read_text("utf-8")
    assert f"| {f} | {count} |" in manual
