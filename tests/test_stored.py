"""What the releases stored still opens, and what is stored now names nothing private."""

import io
import pickle
import pickletools
from functools import cache
from pathlib import Path

import consecknf as ck
import numpy as np
import pytest
from released_objects import later_objects, objects

DATA = Path(__file__).parent / "data"


@cache
def stored():
    files = ("objects-0.1.pickle", "later-objects-0.1.pickle")
    first, later = (_Unpickler(io.BytesIO((DATA / file).read_bytes())).load() for file in files)
    return first | later


class _Unpickler(pickle.Unpickler):
    """The files were written under NumPy 2, whose arrays and generators NumPy 1 names otherwise."""

    def find_class(self, module, name):
        if np.__version__.startswith("1.") and module.startswith("numpy.random"):
            # SciPy's distributions hold a generator, which no test draws from.
            return _Unused
        if np.__version__.startswith("1."):
            module = module.replace("numpy._core", "numpy.core")
        return super().find_class(module, name)


class _Unused:
    def __init__(self, *_):
        pass

    __setstate__ = __init__


FRESH = objects() | later_objects()


def facts(each):
    if isinstance(each, ck.Lifetime):
        return (
            repr(each),
            each.sf([0.3, 2]).tolist(),
            each.mean(),
            each.rvs(size=2, random_state=1).tolist(),
        )
    if isinstance(each, ck.Distribution):
        return repr(each), each.cdf([1, 2, 3]).tolist(), each.mean()
    return type(each), list(each) if isinstance(each, ck.RotationClasses) else repr(each)


@pytest.mark.parametrize("name", FRESH)
def test_objects_of_the_releases_still_open(name):
    assert facts(stored()[name]) == facts(FRESH[name])


@pytest.mark.parametrize("name", FRESH)
def test_pickles_name_public_homes_only(name):
    each = stored()[name]
    again = pickle.dumps(each)
    assert {word for _, word, _ in pickletools.genops(again) if "consecknf" in str(word)} <= {
        "consecknf"
    }
    assert facts(pickle.loads(again)) == facts(each)


def objects_of_0_2():
    machine = ck.Monitor.machine(lambda n, up: None if n + up == 2 else n + up, start=0, edges=[0])
    either = machine | ck.Monitor.within(f=2, window=3, above=0.5) | ck.Monitor.western_electric()
    return [
        either,
        either.run_length([0.75, 0.25]),
        ck.waiting_time(f=2, window=3, q=0.5).approximate(),
        ck.Consecutive(k=2, n=3).arrange(q=[0.25, 0.5, 0.75]),
        ck.Consecutive(k=2, n=3).first_failure(mttf=[10, 20, 30], mttr=1),
    ]


def test_monitors_arrangements_and_first_failures_stay_stored():
    assert b"consecknf._" not in pickle.dumps(objects_of_0_2())
    opened = _Unpickler(io.BytesIO((DATA / "objects-0.2.pickle").read_bytes())).load()
    assert list(map(facts, opened)) == list(map(facts, objects_of_0_2()))
