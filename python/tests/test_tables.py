"""Tables in and out, with pandas, PyArrow, polars and DuckDB as they are."""

import datetime

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import huffstore
from support import flip_middle_byte, noise, stored_sequence


def flights(rows):
    """Its columns are in the order of their names, as those of a store are."""
    random = np.random.default_rng(0)
    hours = pd.Series(random.integers(0, 8760, rows).astype("datetime64[h]").astype("M8[us]"))
    columns = {
        "air_time": random.integers(20, 700, rows).astype("timedelta64[m]").astype("m8[us]"),
        "delay": random.integers(-400, 4000, rows) / 10,
        "diverted": random.random(rows) < 0.1,
        "flight": random.integers(1, 9000, rows, "int16"),
        "humidity": random.random(rows, "float32"),
        "local": hours,
        "utc": hours.dt.tz_localize("UTC"),
    }
    return pd.DataFrame(columns)


FRAME = flights(3000)
NULLABLE = FRAME.astype({"delay": "Float64", "diverted": "boolean", "flight": "Int16"})
TABLE = pa.table(FRAME).replace_schema_metadata()


def stored(place, *tables):
    with huffstore.create(place, preset="fast") as writer:
        for table in tables:
            writer.add_table(table)
    return huffstore.open(place)


@pytest.mark.parametrize(
    "table",
    [FRAME, NULLABLE, TABLE, pl.DataFrame(TABLE)],
    ids=["pandas", "nullable", "pyarrow", "polars"],
)
def test_a_table_comes_back_equal_in_each_library(path, table):
    store = stored(path, table[:1001], table[1001:])
    assert pa.table(store).cast(TABLE.schema).equals(TABLE)
    assert pa.table(store).schema.types == TABLE.schema.types
    pd.testing.assert_frame_equal(pa.table(store).to_pandas(), FRAME)
    # polars reads a mapping entry by entry, and a selection as one stream.
    for found in (pl.DataFrame(store), pl.DataFrame(store.select(*store))):
        assert found.equals(pl.DataFrame(TABLE))
    with duckdb.connect() as database:
        database.register("given", TABLE)
        for query in ("from store except all from given", "from given except all from store"):
            assert database.sql(query).fetchall() == []


def test_its_columns_are_companions(path):
    store = stored(path, FRAME, FRAME[FRAME.columns[::-1]])
    assert [entry.per_value_of for entry in store.values()] == [None] + ["air_time"] * 6
    with pytest.raises(ValueError, match="out of line"), huffstore.append(path) as writer:
        writer.add_table(FRAME[["delay", "flight"]])


def test_nan_stays_and_nat_becomes_null(path):
    times = pd.Series(np.array([1, "NaT"], "datetime64[ms]"))
    frame = pd.DataFrame({"a": [np.nan, 1], "b": times, "c": times.dt.tz_localize("UTC")})
    table = pa.table(stored(path, frame))
    assert [column.null_count for column in table.columns] == [0, 1, 1]
    pd.testing.assert_frame_equal(table.to_pandas(), frame)


def test_a_column_of_objects_keeps_its_nans_and_dates(path):
    frame = pd.DataFrame({"a": [[np.nan, 1.5], []], "b": [datetime.date(2020, 1, 1), pd.NaT]})
    store = stored(path, frame)
    assert np.isnan(store["a"][0]).tolist() == [True, False]
    assert store["a"].lengths().tolist() == [2, 0]
    assert store["b"][:].tolist() == [datetime.date(2020, 1, 1), None]


@pytest.mark.parametrize(
    "items",
    [
        [datetime.date(2020, 1, 1), datetime.datetime(2020, 1, 1, 12)],
        [datetime.datetime(2020, 1, 1, tzinfo=datetime.UTC), datetime.datetime(2020, 1, 1)],
        [datetime.datetime(2020, 1, 1), 5],
        [pd.Timedelta(1, "ns")],
        [[pd.Timestamp(1, unit="ns")]],
        [np.ma.array([1, 2], mask=[0, 1])],
    ],
    ids=str,
)
def test_objects_that_arrow_would_change_are_refused(path, items):
    frame = pd.DataFrame({"a": pd.Series(items, dtype=object)})
    with huffstore.create(path) as writer:
        with pytest.raises((TypeError, ValueError), match="the column 'a'"):
            writer.add_table(frame)
        with pytest.raises((TypeError, ValueError)):
            writer.lists("a", "datetime64[us]").extend(frame)


def test_lists_and_sequences_come_in_aligned_batches(path):
    rows, random = 150_000, np.random.default_rng(0)
    columns = {"id": pa.array(np.arange(rows))}
    for name, longest in {"long": 20, "short": 15}.items():
        offsets = np.concatenate([[0], random.integers(0, longest, rows).cumsum()])
        columns[name] = pa.LargeListArray.from_arrays(offsets, np.arange(offsets[-1]) % 7 == 0)
    table = pa.table(columns)
    store = stored(path, table)
    assert (store["id"].per_list_of, store["short"].per_list_of) == ("long", "long")
    found = pa.table(store)
    found.validate(full=True)
    assert found["id"].num_chunks > 2
    assert found.cast(table.schema).equals(table)
    assert pl.DataFrame(store.select(*store)).equals(pl.DataFrame(table))
    with duckdb.connect() as database:
        query = "select sum(id * (len(long) + list_count(list_filter(short, lambda x: x)))) from "
        database.register("expected", table)
        assert (
            database.sql(query + "store").fetchall() == database.sql(query + "expected").fetchall()
        )


def test_entries_of_several_lengths_must_be_chosen_among(path):
    with huffstore.create(path) as writer:
        writer.add_table(pd.DataFrame({"a": [1, 2], "b": [[3], []]}))
        writer.sequence("c", "int8")
    store = huffstore.open(path)
    for read in (pa.table, pl.from_arrow):
        with pytest.raises(ValueError, match=r"'a' has 2 and 'c' has 0.*store\.select"):
            read(store)
    chosen = store.select("b", "a")
    assert pa.table(chosen).to_pylist() == [{"b": [3], "a": 1}, {"b": [], "a": 2}]
    assert pl.DataFrame(chosen).rows() == [([3], 1), ([], 2)]
    assert duckdb.connect().sql("from chosen").fetchall() == [([3], 1), ([], 2)]
    assert pa.table(store.select("c")).schema.types == [pa.int8()]
    with pytest.raises(KeyError):
        store.select("a", "d")
    with pytest.raises(ValueError, match="only once"):
        store.select("a", "a")


def test_an_empty_store_is_an_empty_table(path):
    assert pa.table(stored(path)).shape == (0, 0)


def test_damage_reaches_the_consumer(path):
    stored_sequence(path, noise(5000), block_len=1000)
    flip_middle_byte(path)
    with pytest.raises(OSError, match="block 2"):
        pa.table(huffstore.open(path))


@pytest.mark.parametrize(
    ("table", "error", "words"),
    [
        (pa.table({"a": [1], "b": ["x"]}), TypeError, '"b" must be numbers'),
        (pd.DataFrame({"a": [1], "b": ["x"]}), TypeError, '"b" must be numbers'),
        (pd.DataFrame({"a": [1], "b": [1j]}), TypeError, "'b'.*complex"),
        (pa.table({"a": [1, 2], "b": [1, None]}), ValueError, '"b" has a null'),
        (pd.DataFrame({"b": [[1], None]}), ValueError, "'b': a null"),
        (pa.table({"a": [1], "kept": [1.0]}), TypeError, "holds i64"),
        (pa.table([[1], [2]], names=["a", "a"]), ValueError, "its own"),
        (pa.table({"a": [1], "": [1]}), ValueError, "name"),
        (pd.DataFrame({"a": [1], "b": [2]}).set_index("a"), ValueError, "reset_index"),
        (pd.DataFrame([[1]]), TypeError, "text"),
        (pa.array([1]), TypeError, "a table must"),
        ({"a": [1]}, TypeError, "a table must"),
    ],
)
def test_a_refused_table_leaves_no_entry(path, table, error, words):
    with huffstore.create(path) as writer:
        writer.sequence("kept", "int64")
        with pytest.raises(error, match=words):
            writer.add_table(table)
    assert list(huffstore.open(path)) == ["kept"]


def test_the_index_of_a_frame_of_one_column_is_not_its_data(path):
    lists = pd.array([[1], [2, 3]], pd.ArrowDtype(pa.list_(pa.int8())))
    frame = pd.DataFrame({"value": [4, 5], "list": lists}, index=pd.Index([9, 2], name="id"))
    with huffstore.create(path) as writer:
        writer.sequence("value", "int64").extend(frame[["value"]])
        writer.lists("list", "int8").extend(frame[["list"]])
    store = huffstore.open(path)
    assert list(store["value"]) == [4, 5]
    assert [values.tolist() for values in store["list"]] == [[1], [2, 3]]
