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
