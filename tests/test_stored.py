"""What the first release stored still opens, and what is stored now names nothing private."""

import pickle
import pickletools
from pathlib import Path

import consecknf as ck
import numpy as np
import pytest
from released_objects import objects

STORED = pickle.loads((Path(__file__).parent / "data" / "objects-0.1.pickle").read_bytes())
NEW = {
    "window": ck.SlidingWindow(f=2, window=3, weights=np.array([1.5, 0, 1, 2]))
    .dual()
    .approximate(),
    "runs": ck.Runs(m=2, k=2, n=9, overlapping=True),
    "bursts": ck.Bursts(enter=[0.1, 0.2], leave=0.5),
    "distribution": ck.waiting_time(k=3, q=ck.Bursts.from_rate(q=0.1, length=2)),
    "steady state": ck.FOutOfN(f=2, n=2).repairable(mttf=9, mttr=1),
}


def facts(each):
    if isinstance(each, ck.Lifetime):
        return (
            repr(each),
            each.sf([0.3, 2]).tolist(),
            each.mean(),
            each.rvs(size=2, random_state=1).tolist(),
        )
    return type(each), list(each) if isinstance(each, ck.RotationClasses) else repr(each)


@pytest.mark.parametrize("name", STORED)
def test_objects_of_the_first_release_still_open(name):
    assert facts(STORED[name]) == facts(objects()[name])


@pytest.mark.parametrize("name", [*STORED, *NEW])
def test_pickles_name_public_homes_only(name):
    each = (STORED | NEW)[name]
    stored = pickle.dumps(each)
    assert {word for _, word, _ in pickletools.genops(stored) if "consecknf" in str(word)} <= {
        "consecknf"
    }
    assert facts(pickle.loads(stored)) == facts(each)
