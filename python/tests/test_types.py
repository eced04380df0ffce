"""Floats, booleans and times, with NumPy's bytes and Python's exact numbers as the oracles."""

import bisect
import datetime
import pickle
from fractions import Fraction

import hypothesis.extra.numpy as npst
import hypothesis.strategies as st
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given, settings

import huffstore
from support import DTYPES, noise, split, stored_lists, stored_sequence

UNITS = ["Y", "M", "W", "D", "h", "m", "s", "ms", "us", "ns", "ps", "fs", "as"]
TIMES = [f"{kind}64[{unit}]" for kind in ("datetime", "timedelta") for unit in UNITS]
UTC = "datetime64[ms, UTC]"


@pytest.fixture
def writer(path):
    with huffstore.create(path, preset="fast") as writer:
        yield writer


def assert_same_bits(found, expected):
    assert (type(found), found.dtype, found.shape) == (
        type(expected),
        expected.dtype,
        expected.shape,
    )
    assert found.tobytes() == expected.tobytes()


def odd_values(dtype):
    """Any bits, with the zeros, infinities, quiet and signalling NaNs, and NaT among them."""
    if dtype.kind == "b":
        return npst.arrays(dtype, st.integers(1, 200))
    bits = dtype.itemsize * 8
    infinity = {32: 0xFF << 23, 64: 0x7FF << 52}.get(bits, 0)
    edges = [0, 1, infinity, infinity + 1, (1 << bits - 1) - 1]
    patterns = st.sampled_from([edge | sign << bits - 1 for edge in edges for sign in (0, 1)])
    patterns |= st.integers(0, (1 << bits) - 1)
    if dtype.kind == "f":
        decimals = st.integers(-(10**6), 10**6).map(lambda n: dtype.type(n / 100))
        patterns |= decimals.map(lambda value: int(value.view(f"u{dtype.itemsize}")))
    numbers = st.lists(patterns, min_size=1, max_size=200)
    return numbers.map(lambda numbers: np.array(numbers, f"u{dtype.itemsize}").view(dtype))


@pytest.mark.parametrize(
    "dtypes", [["float32"], ["float64"], ["bool"], TIMES, DTYPES], ids=lambda it: str(it[0])
)
@settings(max_examples=30)
@given(data=st.data())
def test_every_read_gives_every_bit_back(tmp_path_factory, dtypes, data):
    dtype = np.dtype(data.draw(st.sampled_from(dtypes)))
    values = data.draw(odd_values(dtype))
    positions = np.array(data.draw(st.lists(st.integers(0, len(values) - 1), min_size=1)))
    offsets = [0, *sorted(positions), len(values)]
    path = tmp_path_factory.mktemp("bits") / "store.hst"
    with huffstore.create(path, block_len=data.draw(st.sampled_from([None, 50]))) as writer:
        writer.sequence("sequence", dtype).extend(values.astype(dtype.newbyteorder()))
        writer.sequence("scalars", dtype).extend(list(values))
        writer.lists("lists", dtype).extend(offsets, values)
    store = pickle.loads(pickle.dumps(huffstore.open(path)))
    sequence, lists = store["sequence"], pickle.loads(pickle.dumps(store["lists"]))

    assert_same_bits(np.asarray(store["scalars"]), values)
    for key in (slice(None), slice(None, None, -3), positions, *map(int, positions)):
        assert_same_bits(sequence[key], values[key])
    assert_same_bits(np.array(list(sequence)), values)
    assert_same_bits(sequence.windows(positions, 1), values[positions, None])
    assert_same_bits(lists.take(slice(None))[1], values)
    assert_same_bits(lists.take(range(len(lists)))[1], values)
    for id, (found, expected) in enumerate(zip(lists, split(offsets, values), strict=True)):
        for read in (found, lists[id], lists.get(id)):
            assert_same_bits(read, expected)


@pytest.mark.parametrize("dtype", ["float32", "float64", "datetime64[ns]"])
def test_many_blocks_of_random_bits_come_back(path, dtype):
    values = noise(70_000).view(dtype)
    assert_same_bits(stored_sequence(path, values)[:], values)


def test_a_boolean_is_true_whatever_its_byte(path):
    found = stored_sequence(path, np.array([0, 1, 2, 255], "uint8").view(bool))[:]
    assert found.view("uint8").tolist() == [0, 1, 1, 1]


@pytest.mark.parametrize("target", ["float32", "float64"])
@pytest.mark.parametrize("source", ["int32", "int64", "uint64", "float16", "float64", "g", object])
def test_a_number_goes_into_floats_exactly_or_not_at_all(writer, path, source, target):
    numbers = [0, -3, 2**24, 2**24 + 1, 2**31 - 1, 2**53 + 1, 2**63 - 1, -(2**63), 2**64 - 1, 2**70]
    if np.dtype(source).kind == "f":
        with np.errstate(over="ignore"):
            values = np.array([*numbers, 0.1, 0.5, 1e300, 1e-300]).astype(source)
        values = values[np.isfinite(values)]
    else:
        limits = np.iinfo(source) if source is not object else None
        fitting = [it for it in numbers if limits is None or limits.min <= it <= limits.max]
        values = np.array(fitting, source)
    sequence, kept = writer.sequence("data", target), []
    for at, value in enumerate(values):
        exact = (
            Fraction(*value.as_integer_ratio()) if isinstance(value, np.floating) else int(value)
        )
        with np.errstate(over="ignore"):
            nearest = float(np.dtype(target).type(value))
        if nearest == exact:
            sequence.extend(values[at : at + 1])
            kept.append(exact)
        else:
            with pytest.raises(ValueError, match=f"{target} cannot hold .* exactly.*astype"):
                sequence.extend(values[at : at + 1])
    writer.commit()
    assert huffstore.open(path)["data"][:].tolist() == kept


def test_only_pythons_own_floats_are_rounded(writer, path):
    lists = writer.lists("data", "float32")
    lists.append([0.1, 2, np.float32(0.7), float("nan"), -0.0])
    for values in ([np.float64(0.1)], [0.5, 2**24 + 1], pd.Series([0.1]), pa.array([0.1])):
        with pytest.raises(ValueError, match="exactly"):
            lists.append(values)
    with pytest.raises(OverflowError, match="does not fit float32"):
        lists.append([1e300])
    writer.commit()
    (found,) = huffstore.open(path)["data"]
    assert_same_bits(found, np.array([0.1, 2, 0.7, np.nan, -0.0], "float32"))


LOCAL = pd.Series(np.array([1, 2], "datetime64[ms]"))
ZONED = LOCAL.dt.tz_localize("UTC").dt.tz_convert("Asia/Tokyo")


@pytest.mark.parametrize(
    ("dtype", "values", "error", "words"),
    [
        ("datetime64[s]", LOCAL.to_numpy(), TypeError, r"datetime64\[s\], not datetime64\[ms\]"),
        ("datetime64[ns]", pa.array(LOCAL), TypeError, r"\[ns\], not .*\[ms\].*astype"),
        ("datetime64[ms]", [np.datetime64(1, "ms"), np.datetime64(1, "s")], TypeError, r"\[s\]"),
        ("datetime64[ms]", ZONED, TypeError, r"\[ms\], not datetime64\[ms, UTC\]"),
        ("datetime64[ms]", pd.DatetimeIndex(ZONED), TypeError, "UTC.*drop their zone"),
        ("datetime64[ms]", pa.array(ZONED), TypeError, "UTC"),
        ("datetime64[ms]", list(ZONED), TypeError, "has a zone"),
        (UTC, LOCAL, TypeError, r"\[ms, UTC\], not datetime64\[ms\]"),
        (UTC, pa.array(LOCAL), TypeError, r"\[ms, UTC\], not datetime64\[ms\]"),
        (UTC, [datetime.datetime(2020, 1, 1)] * 2, TypeError, "has no zone"),
        ("timedelta64[ms]", LOCAL, TypeError, "not datetime64"),
        ("timedelta64[ms]", [1, 2], TypeError, "not int64"),
        ("timedelta64[M]", [datetime.timedelta(30)] * 2, TypeError, r"\[M\]"),
        ("datetime64[D]", ["2020-01-01"] * 2, TypeError, "not text"),
        ("datetime64[s]", list(LOCAL), ValueError, "exactly"),
        ("datetime64[M]", [datetime.date(2020, 1, 2)] * 2, ValueError, "exactly"),
        ("datetime64[ns]", [datetime.date(9999, 1, 1)] * 2, OverflowError, "does not fit"),
        ("float64", [np.array(2**60 + 1), np.array(0.5)], ValueError, "exactly"),
        ("bool", [0, 1], TypeError, "must be bool"),
        ("float64", [True, 0.5], TypeError, "not bool"),
        ("float64", np.array([1j, 2]), TypeError, "complex"),
        ("float64", [0.5, None], ValueError, "null"),
        ("float64", [[0.5], [1.5]], ValueError, "one dimension"),
        ("float64", np.ma.array([0.5, 1], mask=[0, 1]), ValueError, "masked"),
        ("float64", list(np.ma.array([0.5, 1], mask=[0, 1])), ValueError, "masked"),
        ("float64", pa.array([0.5, None]), ValueError, "null"),
        ("float64", pa.chunked_array([[1, None]]), ValueError, "null"),
        ("float64", pd.array([1, None], "Int64"), ValueError, "null"),
        ("float64", pd.Series([0.5, None], dtype="Float64"), ValueError, "null"),
        ("bool", pd.array([True, None], "boolean"), ValueError, "null"),
        ("datetime64[s]", pa.array([1, None], pa.timestamp("s")), ValueError, "null"),
    ],
)
def test_no_call_changes_a_value_or_its_meaning(writer, dtype, values, error, words):
    sequence, lists = writer.sequence("data", dtype), writer.lists("lists", dtype)
    for add in (
        lambda: sequence.extend(values),
        lambda: lists.append(values),
        lambda: lists.extend([values]),
        lambda: lists.extend([0, 2], values),
    ):
        with pytest.raises(error, match=words):
            add()
    assert (len(sequence), len(lists)) == (0, 0)


@pytest.mark.parametrize(
    "dtype",
    [UTC, "M8[ms,UTC]", str(ZONED.dtype), ZONED.dtype, pa.timestamp("ms", "Europe/Paris")],
    ids=str,
)
def test_instants_are_kept_in_utc(writer, path, dtype):
    east = datetime.timezone(datetime.timedelta(hours=1))
    sequence = writer.sequence("data", dtype)
    for values in (ZONED, ZONED.to_frame(), pa.array(ZONED), list(ZONED), LOCAL.to_numpy()):
        sequence.extend(values)
    sequence.append(datetime.datetime(1970, 1, 1, 1, 0, 1, tzinfo=east))
    sequence.extend([pd.NaT, np.datetime64("NaT")])
    sequence.extend(pd.Series([pd.NaT], dtype=ZONED.dtype))
    writer.commit()
    found = pickle.loads(pickle.dumps(huffstore.open(path)["data"]))
    assert found.is_utc
    assert UTC in repr(found)
    assert_same_bits(found[:], np.array([1, 2] * 5 + [1000] + ["NaT"] * 3, "datetime64[ms]"))


def test_pythons_times_go_into_any_unit_that_holds_them(writer, path):
    writer.sequence("months", "datetime64[M]").append(datetime.date(1969, 3, 1))
    writer.sequence("nanos", "datetime64[ns]").append(pd.Timestamp("2020-01-01 00:00:00.000000007"))
    writer.sequence("hours", "timedelta64[h]").extend([datetime.timedelta(-2), pd.Timedelta("3h")])
    writer.commit()
    assert {
        name: entry[:].astype(str).tolist() for name, entry in huffstore.open(path).items()
    } == {
        "months": ["1969-03"],
        "nanos": ["2020-01-01T00:00:00.000000007"],
        "hours": ["-48 hours", "3 hours"],
    }


def test_an_entry_is_copied_with_its_unit_and_nat(tmp_path, writer, path):
    values = np.array([5, "NaT"], "datetime64[Y]")
    writer.sequence("data", values.dtype).extend(stored_sequence(tmp_path / "a", values))
    writer.lists("lists", values.dtype).extend(stored_lists(tmp_path / "b", [values], values.dtype))
    writer.commit()
    assert_same_bits(huffstore.open(path)["data"][:], values)
    assert_same_bits(huffstore.open(path)["lists"][0], values)


@pytest.mark.parametrize(
    "other", ["datetime64[ns]", "datetime64[s, UTC]", "timedelta64[s]", "int64"]
)
def test_an_append_or_merge_of_another_unit_is_refused(tmp_path, path, other):
    stored_sequence(path, np.array([1], "datetime64[s]"))
    with huffstore.create(tmp_path / "other") as writer:
        writer.sequence("data", other)
    with huffstore.append(path) as writer, pytest.raises(TypeError, match=r"datetime64\[s\] val"):
        writer.sequence("data", other)
    with pytest.raises(TypeError, match=r"datetime64\[s\] val"):
        huffstore.merge([path, tmp_path / "other"], tmp_path / "both")


@pytest.mark.parametrize("dtype", ["float32", "float64", "bool"])
def test_floats_and_booleans_are_no_sets(writer, path, dtype):
    with pytest.raises(TypeError, match="integers or times"):
        writer.lists("data", dtype, sorted=True)
    writer.lists("data", dtype).append(np.arange(2).astype(dtype))
    writer.commit()
    lists = huffstore.open(path)["data"]
    for read in (lists.intersect, lists.union, lambda _: lists.to_scipy()):
        with pytest.raises(TypeError, match="integers"):
            read([0])


def test_times_are_sets(writer, path):
    days = [np.array(numbers, "datetime64[D]") for numbers in ([-1, 3, 8], [3, 9])]
    writer.lists("data", "datetime64[D]", sorted=True).extend(days)
    writer.commit()
    lists = huffstore.open(path)["data"]
    assert_same_bits(lists.intersect([0, 1]), np.intersect1d(*days))
    assert_same_bits(lists.union([0, 1]), np.union1d(*days))


@pytest.mark.parametrize("dtype", ["float32", "float64"])
def test_floats_are_searched_as_numpy_does(path, dtype):
    values = np.array([-np.inf, -0.7, -0.0, 0.0, 0.1, 0.7, 2**24, 2**53, np.inf, np.nan], dtype)
    sequence = stored_sequence(path, values)
    for value in [*values, *np.array([-1e300, -0.7, 0.1, 0.7, 1e-300, 1e300])]:
        assert sequence.lower_bound(value) == values.astype("float64").searchsorted(value)
    for number in (0, 2**24 + 1, 2**53 + 1, 10**400, -(10**400), -1e300):
        assert sequence.lower_bound(number) == bisect.bisect_left(values[:-1].tolist(), number)
    assert [sequence.lower_bound(value) for value in (-0.7, 0.1, 0.7)] == [1, 4, 5]


@pytest.mark.parametrize("unit", ["Y", "M", "W", "D", "s"])
def test_times_are_searched_in_any_unit(path, unit):
    values = np.arange(-40, 40).astype(f"datetime64[{unit}]")
    sequence = stored_sequence(path, values)
    for other in ("Y", "M", "W", "D", "h", "ms"):
        for value in np.array([-1500, -31, -1, 0, 1, 31, 365, 1500], f"datetime64[{other}]"):
            expected = values.astype("datetime64[ms]").searchsorted(value.astype("datetime64[ms]"))
            assert sequence.lower_bound(value) == sequence.lower_bound(value.item()) == expected
    for value, error in [(3, TypeError), (ZONED[0], TypeError), (pd.NaT, ValueError)]:
        with pytest.raises(error):
            sequence.lower_bound(value)


def test_booleans_are_searched(path):
    sequence = stored_sequence(path, np.array([False, False, True]))
    assert [sequence.lower_bound(value) for value in (False, np.True_, 2)] == [0, 2, 3]


@pytest.mark.parametrize("value", [2, -1, 256, 2**200])
def test_a_sequence_that_decreases_is_not_searched(path, value):
    with pytest.raises(ValueError, match="position 2 is less"):
        stored_sequence(path, np.array([1, 5, 4], "uint8")).lower_bound(value)
