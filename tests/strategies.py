"""Small random systems of every kind, and probabilities that include the awkward ones."""

import consecknf as ck
from hypothesis import strategies as st

chances = st.one_of(
    st.floats(0.01, 0.99),
    st.floats(0.01, 0.99),
    st.sampled_from([0.0, 1.0, 0.5, 1e-9, 1 - 1e-9, 1e-30, 1e-200]),
)


@st.composite
def weighed(draw, *thresholds):
    n = draw(st.integers(1, 10))
    unit = draw(st.sampled_from([None, None, 1, 1, 10**9 + 7, "tenths"]))
    if unit is None:
        return {"n": n, **{name: draw(st.integers(1, n + 1)) for name in thresholds}}
    small = draw(st.lists(st.integers(draw(st.integers(0, 1)), 6), min_size=n, max_size=n))

    def scaled(value):
        if unit == "tenths":
            return value / 10
        return value * unit + (draw(st.integers(0, 3)) if unit > 1 else 0)

    limits = {name: scaled(draw(st.integers(1, sum(small) + 1))) for name in thresholds}
    return {"weights": [scaled(weight) for weight in small], **limits}


@st.composite
def consecutives(draw):
    return ck.Consecutive(**draw(weighed("k")), circular=draw(st.booleans()))


@st.composite
def combineds(draw):
    rule = draw(st.sampled_from(["or", "and"]))
    return ck.Combined(**draw(weighed("f", "k")), rule=rule, circular=draw(st.booleans()))


@st.composite
def windows(draw):
    arguments = draw(weighed("f"))
    if "n" in arguments:
        arguments["f"] = draw(st.integers(1, 5))
    elif draw(st.booleans()):
        arguments["f"] = max(arguments["f"] // 3, 1)
    return ck.SlidingWindow(
        **arguments, window=draw(st.integers(1, 7)), circular=draw(st.booleans())
    )


@st.composite
def runs(draw):
    m, k, n = draw(st.integers(1, 5)), draw(st.integers(1, 4)), draw(st.integers(1, 10))
    return ck.Runs(m=m, k=k, n=n, overlapping=draw(st.booleans()), circular=draw(st.booleans()))


@st.composite
def cut_systems(draw):
    n = draw(st.integers(1, 10))
    spans = draw(st.lists(st.tuples(st.integers(0, n - 1), st.integers(1, 5)), max_size=7))
    return ck.ConsecutiveCuts(n=n, cuts=[range(at, min(n, at + span)) for at, span in spans])


@st.composite
def lattices(draw, cells=12, fs=(None, None, None, 1, 2, 2, 3, 5)):
    rows = draw(st.integers(1, cells // 2))
    shape = rows, draw(st.integers(1, cells // rows))
    sides = st.tuples(*(st.integers(1, min(4, side + 1)) for side in shape))
    block = draw(st.one_of(st.just((2, 2)), st.lists(sides, min_size=1, max_size=3)))
    return ck.Lattice(
        shape=shape,
        block=block,
        f=draw(st.sampled_from(fs)),
        circular=draw(st.tuples(st.booleans(), st.booleans())),
    )


def with_duals(originals):
    return st.one_of(originals, originals, originals.map(lambda system: system.dual()))


thresholds = weighed("f").map(lambda arguments: ck.FOutOfN(**arguments))
lines = with_duals(
    st.one_of(consecutives(), thresholds, combineds(), cut_systems(), windows(), runs())
)
systems = st.one_of(lines, with_duals(lattices()))


@st.composite
def scenarios(draw, systems=systems):
    """A system, and a flat list with a probability for each component."""
    system = draw(systems)
    return system, draw(st.lists(chances, min_size=system.size, max_size=system.size))
