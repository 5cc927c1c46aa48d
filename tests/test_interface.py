"""Arguments, input forms, value semantics and error messages."""

import copy
import inspect
import pickle
import pickletools
import re
import tracemalloc
import typing
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import consecknf as ck
import numpy as np
import pandas as pd
import pytest
import strategies
from hypothesis import given

LINE = ck.Consecutive(k=2, n=4)
GRID = ck.Lattice(shape=(2, 3), block=(2, 2))
Q = np.array([0.5, 0.25, 0.125, 0.75])
CELLS = np.array([[0.5, 0.25, 0.125], [0.75, 1, 0.375]])


def read_only(array):
    array = array.copy()
    array.flags.writeable = False
    return array


def unaligned(array):
    return np.frombuffer(b"\0" + array.tobytes(), offset=1).reshape(array.shape)


FORMS = {
    "list": np.ndarray.tolist,
    "float32": lambda a: a.astype(np.float32),
    "big-endian": lambda a: a.astype(">f8"),
    "object": lambda a: a.astype(object),
    "strided": lambda a: np.repeat(a, 2, axis=-1)[..., ::2],
    "reversed": lambda a: a[::-1].copy()[::-1],
    "fortran": np.asfortranarray,
    "read-only": read_only,
    "unaligned": unaligned,
    "pandas": lambda a: pd.Series(a) if a.ndim == 1 else pd.DataFrame(a),
    "nullable": lambda a: (pd.Series(a) if a.ndim == 1 else pd.DataFrame(a)).astype("Float64"),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_array_gives_the_same(form):
    for system, q in ((LINE, Q), (GRID, CELLS)):
        found = system.reliability(q=FORMS[form](q))
        assert type(found) is float
        assert found == system.reliability(q=q)
        assert system.failure_time(FORMS[form](q)) == system.failure_time(q)


def test_shapes_of_results():
    assert (LINE.reliability(p=1), LINE.reliability(q=[1, 1, 0, 0])) == (1.0, 0.0)
    assert LINE.reliability(q=np.full((2, 3, 4), 0.1)).shape == (2, 3)
    assert LINE.reliability(q=np.empty((0, 4))).shape == (0,)
    assert LINE.reliability(q=Q, identical=True).shape == (4,)
    assert GRID.importance(q=Q, identical=True).shape == (4, 2, 3)
    assert LINE.reliability(q=[Fraction(1, 2), 0], identical=True).tolist() == [Fraction(1, 2), 1]
    assert LINE.works(failed=[0, 1, 1, 0]) is False


def test_contiguous_input_is_borrowed():
    system, q = ck.Consecutive(k=3, n=1000), np.full((1000, 1000), 0.1)
    tracemalloc.start()
    system.reliability(p=q)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < q.nbytes / 20


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: LINE.reliability(), TypeError, "exactly one of"),
        (lambda: LINE.reliability(p=0.5, q=0.5), TypeError, "exactly one of"),
        (lambda: LINE.reliability(0.5), TypeError, "positional"),
        (lambda: LINE.reliability(p=np.nan), ValueError, "p must be a probability .* not nan"),
        (lambda: LINE.reliability(q=Q * 2), ValueError, r"q\[3\] .* not 1.5"),
        (lambda: GRID.importance(p=[CELLS, -CELLS]), ValueError, r"p\[1, 0, 0\] .* not -0.5"),
        (lambda: GRID.unreliability_bounds(q=2), ValueError, "q must be a probability"),
        (lambda: LINE.reliability(p=Fraction(3, 2)), ValueError, r"Fraction\(3, 2\)"),
        (lambda: LINE.reliability(p=[0.5] * 3), ValueError, r"\(3,\).*\(4,\).*identical=True"),
        (lambda: GRID.reliability(p=CELLS.T), ValueError, r"\(3, 2\).*\(2, 3\)"),
        (lambda: LINE.reliability(p="0.5"), TypeError, "p must hold real numbers"),
        (lambda: LINE.reliability(p=0.5j), TypeError, "p must hold real numbers"),
        (lambda: LINE.reliability(p=[0.5, None, 1, 1]), TypeError, r"p\[1\] .* not None"),
        (lambda: LINE.reliability(p=[[0.5], [1, 1]]), ValueError, "rectangular"),
        (lambda: LINE.reliability(p=10**400), ValueError, "too large"),
        (lambda: LINE.reliability(p=np.ma.masked_less(Q, 0.2)), ValueError, "masked"),
        (lambda: LINE.reliability(p=0.5, method="cch"), ValueError, "'markov', not 'cch'"),
        (lambda: LINE.reliability_coefficients(method="markov"), ValueError, "not 'markov'"),
        (lambda: LINE.reliability_coefficients(basis="x"), ValueError, "basis"),
        (lambda: LINE.importance(p=0.5, measure="structural"), TypeError, "neither p nor q"),
        (lambda: LINE.works(failed=[0, 2, 0, 0]), ValueError, r"failed\[1\]"),
        (lambda: LINE.failure_time([0, 1, np.nan, 0]), ValueError, r"lifetimes\[2\]"),
        (lambda: GRID.classes(), TypeError, "one-dimensional"),
        (lambda: ck.Consecutive(2, 4), TypeError, "positional"),
        (lambda: ck.Consecutive(k=2, n=0), ValueError, "n must be at least 1, not 0"),
        (lambda: ck.Consecutive(k=2, n=2.5), ValueError, "n must be a whole number"),
        (lambda: ck.Consecutive(k=0, n=2), ValueError, "k must be positive"),
        (lambda: ck.Consecutive(k=2), TypeError, "give n"),
        (lambda: ck.Consecutive(k=2, n=3, weights=[1, 2]), ValueError, "2 weights"),
        (lambda: ck.Consecutive(k=2, weights=[1, np.nan]), ValueError, r"weights\[1\] .* nan"),
        (lambda: ck.Consecutive(k=2, weights=[]), ValueError, "empty"),
        (lambda: ck.Consecutive(k=2, n=3, circular="no"), TypeError, "circular"),
        (lambda: ck.Combined(f=2, k=2, n=3, rule="xor"), ValueError, "rule"),
        (lambda: ck.ConsecutiveCuts(n=4, cuts=[[0, 2]]), ValueError, r"cuts\[0\] .* consecutive"),
        (lambda: ck.ConsecutiveCuts(n=4, cuts=[[0], [3, 4]]), ValueError, r"cuts\[1\] .* 0 to 3"),
        (lambda: ck.ConsecutiveCuts(n=4, cuts=[[]]), ValueError, "one or more"),
        (lambda: ck.Lattice(shape=(0, 2), block=(1, 1)), ValueError, r"shape\[0\]"),
        (lambda: ck.Lattice(shape=(2, 2), block=[(1, 1), (1,)]), ValueError, r"block\[1\]"),
        (lambda: ck.Lattice(shape=(2, 2), block=2), TypeError, "block"),
        (lambda: ck.options(threads=0).__enter__(), ValueError, "threads"),
        (lambda: ck.options(executor=3).__enter__(), TypeError, "executor"),
    ],
)
def test_bad_input_is_named(call, error, message):
    with pytest.raises(error, match=message):
        call()


@pytest.mark.parametrize(
    "weights", [[0.1, 0.7], np.float32([0.1, 0.7]), [Decimal("0.1"), Fraction(7, 10)]], ids=repr
)
def test_a_float_weight_is_the_decimal_that_it_prints_as(weights):
    assert ck.Consecutive(k=0.8, weights=weights).unreliability(q=0.5) == 0.25
    assert ck.Consecutive(k=0.8000001, weights=weights).unreliability(q=0.5) == 0


def test_thresholds_and_blocks_beyond_reach_never_fail():
    for system in (
        ck.Consecutive(k=10**400, n=3),
        ck.FOutOfN(f=1e300, weights=[1e-300, 2e-300]),
        ck.Lattice(shape=(10**9, 10**9), block=(10**30, 1)),
    ):
        assert (system.reliability(q=1.0), system.log_unreliability(q=1.0)) == (1, -np.inf)


def test_coefficient_dtypes():
    small, large = ck.Consecutive(k=30, n=62), ck.Consecutive(k=30, n=63)
    assert small.reliability_coefficients().dtype == np.int64
    assert large.reliability_coefficients().dtype == object
    assert small.reliability_coefficients(basis="p").dtype == object
    assert large.reliability_coefficients(dtype=float)[2] == 1953
    for arguments in (
        {"dtype": np.int32},
        {"dtype": np.float16},
        {"dtype": np.uint64, "basis": "q"},
    ):
        with pytest.raises(OverflowError):
            large.reliability_coefficients(**arguments)


def test_methods():
    assert ck.Consecutive(k=2, n=5, circular=True).methods == ("auto", "classes", "cch")
    assert ck.Consecutive(k=2, n=500).dual().methods == ("auto", "markov")
    assert ck.Consecutive(k=2, weights=[1, 2]).methods == ("auto", "classes")
    assert ck.ConsecutiveCuts(n=2, cuts=[]).methods == ("auto", "classes", "markov")
    assert GRID.methods == ("auto", "layers")
    assert ck.Lattice(shape=(4, 4), block=(2, 2), circular=(True, True)).methods == ("auto",)


@given(strategies.systems)
def test_a_system_is_a_value(system):
    for same in (
        eval(repr(system), vars(ck).copy()),
        pickle.loads(pickle.dumps(system)),
        copy.deepcopy(system),
        system.dual().dual(),
    ):
        assert same == system != system.dual()
        assert hash(same) == hash(system)
    with pytest.raises(AttributeError):
        system.size = 1


def test_arguments_read_back():
    lattice = ck.Lattice(shape=[3, 4], block=[[2, 3], [3, 2]], circular=(False, True))
    assert (lattice.shape, lattice.block, lattice.circular) == ((3, 4), ((2, 3), (3, 2)), True)
    assert lattice == ck.Lattice(shape=(3, 4), block=[(3, 2), (2, 3)], circular=True)
    weighted = ck.FOutOfN(f=2.5, weights=np.arange(1, 1001))
    assert (weighted.f, weighted.n, weighted.weights[-1]) == (2.5, 1000, 1000)
    assert len(repr(weighted)) < 200


STORED = [
    ck.Consecutive(k=3, n=8, circular=True),
    ck.FOutOfN(f=0.8, weights=[0.1, 0.7, Fraction(1, 3)]),
    ck.Combined(f=3, k=2, rule="and", n=5).dual(),
    ck.ConsecutiveCuts(n=4, cuts=[{0, 1}, range(1, 4)]),
    ck.Lattice(shape=(3, 4), block=[(2, 3), (3, 2)], circular=(True, False)).dual(),
    ck.rotation_class([0, 3, 8], n=10),
]


def test_pickles_of_the_first_release_still_open():
    assert (
        pickle.loads((Path(__file__).parent / "data" / "systems-0.1.pickle").read_bytes()) == STORED
    )


def test_pickles_name_nothing_private():
    words = {argument for _, argument, _ in pickletools.genops(pickle.dumps(STORED))}
    assert {word for word in words if "consecknf" in str(word)} == {"consecknf"}
    assert not any(str(word).startswith("_") for word in words)


@pytest.mark.parametrize("name", sorted(set(ck.__all__) - {"plot", "TooLargeError"}))
def test_tools_find_the_source_and_the_types_of_a_public_name(name):
    thing = getattr(ck, name)
    assert re.search(rf"(class|def) {name}\b", inspect.getsource(thing))
    methods = [each for each in vars(thing).values() if inspect.isfunction(each)]
    own = [each for each in methods if each.__module__.startswith("consecknf")]
    assert sum(len(typing.get_type_hints(each)) for each in (thing, *own)) > 0
    for protocol in (2, 5):
        stored = pickle.dumps(thing, protocol)
        assert b"consecknf._" not in stored
        assert pickle.loads(stored) is thing
