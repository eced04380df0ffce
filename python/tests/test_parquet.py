"""The command against the Parquet files that PyArrow and pandas write."""

import decimal
import json

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from support import DTYPES, as_python, assert_same, noise, packed, ragged, refusal, succeed


@pytest.fixture
def write(tmp_path):
    def write(columns, **options):
        pq.write_table(pa.table(columns), tmp_path / "a.parquet", **options)
        return tmp_path / "a.parquet"

    return write


def test_each_type_of_integer_is_kept(write):
    columns = {dtype.name: noise(20_000, dtype) for dtype in DTYPES}
    file = write(columns, row_group_size=9000)
    for name, values in columns.items():
        assert_same(packed(file, "--column", name)["data"][:], values)
    assert_same(packed(file, "--column", "2")["data"][:], columns["uint16"])
    assert '--column: "uint8", "uint16"' in refusal(file)
    assert 'no column "x"' in refusal(file, "--column", "x")


@pytest.mark.parametrize("version", ["1.0", "2.0"])
@pytest.mark.parametrize(
    ("codec", "encoding"),
    [
        *[(codec, None) for codec in ["none", "snappy", "gzip", "brotli", "lz4", "zstd"]],
        *[("snappy", name) for name in ["PLAIN", "DELTA_BINARY_PACKED", "BYTE_STREAM_SPLIT"]],
    ],
)
def test_lists_in_any_codec_and_encoding(write, version, codec, encoding):
    lists = [[]] * 700 + as_python(ragged(1500, "int32")) + [[7] * 30_000]
    file = write(
        {"text": ["a"] * len(lists), "input_ids": pa.array(lists, pa.list_(pa.int32()))},
        compression=codec,
        use_dictionary=encoding is None,
        column_encoding=encoding and {"input_ids.list.element": encoding},
        data_page_version=version,
        write_page_checksum=True,
        row_group_size=600,
        # Both are small, so that a chunk has several pages and its dictionary overflows.
        data_page_size=5000,
        dictionary_pagesize_limit=10_000,
    )
    assert as_python(packed(file)["data"]) == lists


@pytest.mark.parametrize("is_compliant", [False, True])
def test_columns_are_named_without_the_wrappers_of_their_lists(write, is_compliant):
    pairs = [[1, 2], [3, 4]]
    item = pa.field("item", pa.uint8(), nullable=False)
    schema = {
        "fixed": pa.list_(item, 2),
        "large": pa.large_list(pa.int64()),
        "row": pa.struct({"id": pa.int8(), "ids": pa.list_(pa.int8())}),
        "deep": pa.list_(pa.list_(pa.int8())),
    }
    values = [pairs, pairs, [{"id": 5, "ids": pair} for pair in pairs], [pairs, pairs]]
    table = pa.table(values, schema=pa.schema(pa.field(*field, False) for field in schema.items()))
    file = write(table, use_compliant_nested_type=is_compliant)
    for name in ["fixed", "large", "row.ids"]:
        assert as_python(packed(file, "--column", name)["data"]) == pairs
    assert packed(file, "--column", "row.id")["data"][:].tolist() == [5, 5]
    assert "lists of lists" in refusal(file, "--column", "deep")


def unpacked(file, *options):
    """The table that comes back from the store beside `file`."""
    succeed("unpack", file.with_suffix(".hst"), *options, "-o", file.with_name("back.parquet"))
    return pq.read_table(file.with_name("back.parquet"))


@pytest.mark.parametrize(
    ("kind", "options", "name"),
    [
        (pa.timestamp("s"), {}, "datetime64[s]"),
        (pa.timestamp("ms"), {}, "datetime64[ms]"),
        (pa.timestamp("us", "UTC"), {}, "datetime64[us, UTC]"),
        (pa.timestamp("ns", "Asia/Tokyo"), {"store_schema": False}, "datetime64[ns, UTC]"),
        (pa.timestamp("ns"), {"use_deprecated_int96_timestamps": True}, "datetime64[ns]"),
        (pa.duration("s"), {}, "timedelta64[s]"),
        (pa.duration("ms"), {}, "timedelta64[ms]"),
        (pa.time32("s"), {}, "timedelta64[s]"),
        (pa.time64("ns"), {}, "timedelta64[ns]"),
        (pa.date32(), {}, "datetime64[D]"),
    ],
)
def test_times_keep_their_unit(write, kind, options, name):
    counts = [-100_000, 0, 86_399]
    nested = pa.array([{"text": "a", "times": counts}] * 3, nested_type(kind))
    file = write({"nested": nested, "time": pa.array(counts, kind)}, **options)
    assert f"({name}, 3 values)" in succeed("pack", file, "--column", "time", "-o", f"{file}.hst")
    store = packed(file, "--all-columns")
    assert store["time"][:].view("int64").tolist() == counts
    assert store["nested.times"][2].dtype == store["time"][:].dtype


def nested_type(kind):
    return pa.struct({"text": pa.string(), "times": pa.list_(kind)})


@pytest.mark.parametrize("encoding", [None, "PLAIN", "BYTE_STREAM_SPLIT"])
@pytest.mark.parametrize("version", ["1.0", "2.0"])
@pytest.mark.parametrize("bits", [32, 64])
def test_every_bit_of_a_float_is_kept(write, bits, version, encoding):
    words = noise(20_000, f"int{bits}")
    file = write(
        {"x": words.view(f"float{bits}"), "text": ["a"] * len(words)},
        use_dictionary=encoding is None,
        column_encoding=encoding and {"x": encoding},
        data_page_version=version,
    )
    assert_same(packed(file)["data"][:].view(words.dtype), words)
    assert_same(unpacked(file)["data"].to_numpy().view(words.dtype), words)


@pytest.mark.parametrize("version", ["1.0", "2.0"])
def test_a_table_comes_back_as_it_was(write, version):
    counts = np.arange(20_000) % 1000 - 500
    kinds = [pa.timestamp("ms"), pa.timestamp("us", "UTC"), pa.duration("s"), pa.duration("ns")]
    columns = {dtype.name: pa.array(noise(20_000, dtype)) for dtype in DTYPES}
    columns |= {str(kind): pa.array(counts, kind) for kind in kinds}
    columns |= {"day": pa.array(counts.astype("M8[D]")), "x": pa.array(counts / 8)}
    columns["bool"] = pa.array(counts % 3 == 0)
    offsets = np.sort(np.random.default_rng(0).integers(0, 20_000, 20_001))
    for name in ["uint32", "x", "bool", "duration[s]"]:
        columns[f"lists of {name}"] = pa.ListArray.from_arrays(offsets, columns[name])
    others = {"text": ["a"] * 20_000, "gaps": [1] * 19_999 + [None]}
    file = write(others | columns, data_page_version=version, row_group_size=15_000)
    notes = succeed("pack", file, "--all-columns", "-o", file.with_suffix(".hst"))
    assert '"text"' in notes
    assert '"gaps" is left out: row 19999' in notes
    table = unpacked(file)
    assert sorted(table.column_names) == sorted(columns)
    for name, column in columns.items():
        found = table[name].combine_chunks()
        if name.startswith("lists"):
            assert found.value_lengths().equals(column.value_lengths())
            found, column = found.flatten(), column.flatten()
        assert found.equals(column), name


def test_pandas_reads_the_same_table_from_csv(write):
    times = pd.to_datetime([0, 1_700_000_000_123], unit="ms", utc=True)
    columns = {"a,b": [0.1, -1e300], "t": times, "wait": pd.to_timedelta([90, -100_000], "s")}
    file = write(pd.DataFrame(columns))
    packed(file, "--all-columns")
    succeed("unpack", file.with_suffix(".hst"), "-o", file.with_suffix(".csv"))
    found = pd.read_csv(file.with_suffix(".csv"), parse_dates=["t"])
    found["wait"] = pd.to_timedelta(found["wait"])
    pd.testing.assert_frame_equal(found, pd.DataFrame(columns), check_dtype=False)


def test_no_value_is_wrapped_or_rescaled(write):
    far = 2**55
    file = write({"a": pa.array([far], pa.timestamp("us"))}, use_deprecated_int96_timestamps=True)
    assert "outside the years 1677 to 2262" in refusal(file)
    prices = {"whole": [decimal.Decimal("12")], "cents": [decimal.Decimal("1.25")], "real": [1.0]}
    file = write(prices, store_decimal_as_integer=True)
    assert packed(file, "--column", "whole")["data"][:].tolist() == [12]
    assert "does not hold integers" in refusal(file, "--column", "cents")


@pytest.mark.parametrize(("good", "bad"), [(1, None), ([1, 2], None), ([], [1, None])])
def test_a_null_names_its_row(write, good, bad):
    file = write({"a": [good] * 12_345 + [bad, good]}, row_group_size=10_000)
    assert 'column "a": row 12345, counted from 0, holds a null' in refusal(file)


def test_an_empty_table(write):
    assert len(packed(write({"a": pa.array([], pa.int16())}))["data"]) == 0


@pytest.mark.parametrize(
    "rival",
    [
        pa.array([0.5]),
        pa.array([True]),
        pa.array([None], pa.int8()),
        pa.array([decimal.Decimal("1.25")]),
        pa.array([[[1]]]),
        pa.array(np.ones(1, "float16")),
        pa.array(["[1, 2]"], pa.json_()),
    ],
    ids=lambda rival: str(rival.type),
)
def test_no_column_of_values_is_preferred_to_another(write, rival):
    others = {"text": ["a"], "bytes": [b"a"], "nothing": [None], "n": [7]}
    assert list(packed(write(others))["data"]) == [7]
    message = refusal(write(others | {"rival": rival}))
    assert 'pass --all-columns, or choose with --column: "n", "rival"\n' in message


def test_a_column_whose_name_is_the_number_of_another_is_not_guessed(write):
    file = write({"0": [5], "1": [6]})
    assert "pass +1 or +2" in refusal(file, "--column", "1")
    for wanted, value in [("0", 5), ("+1", 5), ("+2", 6), ("2", 6)]:
        assert list(packed(file, "--column", wanted)["data"]) == [value]


@pytest.mark.parametrize("has_metadata", [False, True])
@pytest.mark.parametrize(
    "index",
    [
        pd.Index([9, 2, 7]),
        pd.MultiIndex.from_arrays([[1, 2, 3], [4, 5, 6]]),
        pd.interval_range(0, 3),
    ],
)
def test_an_index_without_a_name_is_no_rival(write, index, has_metadata):
    file = write(pd.DataFrame({"x": [0.5, 1, 2]}, index), store_schema=has_metadata)
    assert list(packed(file)["data"]) == [0.5, 1, 2]
    file = write(pd.DataFrame({"x": list("abc")}, index), store_schema=has_metadata)
    assert "only the index" in refusal(file)


@pytest.mark.parametrize("name", ["id", "index", "x"])
def test_an_index_with_a_name_is_read_only_if_chosen(write, name):
    index = pd.Index([9, 2, 7], name=name)
    assert "--all-columns" in refusal(write(pd.DataFrame({"x": [0.5, 1, 2]}, index)))
    file = write(pd.DataFrame({"x": list("abc")}, index))
    assert "only the index" in refusal(file)
    assert list(packed(file, "--column", "2")["data"]) == [9, 2, 7]


def test_fastparquet_calls_an_index_without_a_name_index(write):
    table = pa.table({"index": [9, 2], "x": [0.5, 1]})
    assert "--column" in refusal(write(table))
    metadata = {
        "columns": [{"name": name, "field_name": name} for name in table.column_names],
        "creator": {"library": "fastparquet"},
        "index_columns": ["index"],
    }
    file = write(table.replace_schema_metadata({"pandas": json.dumps(metadata)}))
    assert list(packed(file)["data"]) == [0.5, 1]
    assert sorted(packed(file, "--all-columns")) == ["index", "x"]


def test_periods_are_not_taken_for_integers(write):
    assert "cast it" in refusal(write(pd.DataFrame({"month": pd.period_range("2020", "2021")})))


@pytest.mark.parametrize("kind", [pa.timestamp("us"), pa.duration("ns")])
@pytest.mark.parametrize("flags", [[], ["--all-columns"]])
def test_a_nat_that_is_no_null_is_refused_as_a_null_is(write, kind, flags):
    file = write({"data": pa.array([5, -(2**63)], kind)})
    assert "NaT" in refusal(file, *flags)
    assert "NaT" in refusal(file, *flags, "--type", "i64")


@pytest.mark.parametrize("encoding", [None, "PLAIN", "BYTE_STREAM_SPLIT"])
@pytest.mark.parametrize("digits", [2, 10, 38, 76])
def test_whole_decimals_are_integers(write, digits, encoding):
    kind = (pa.decimal128 if digits <= 38 else pa.decimal256)(digits, 0)
    greatest = min(10**digits, 2**63) - 1
    values = [5, -6, 0, greatest, -greatest]
    file = write(
        {"a": pa.array(values, kind), "b": pa.array([values, [], [], [], [7]], pa.list_(kind))},
        use_dictionary=encoding is None,
        column_encoding=encoding,
    )
    store = packed(file, "--all-columns")
    assert (list(store["a"]), as_python(store["b"])) == (values, [values, [], [], [], [7]])


def test_a_decimal_may_have_64_bits_and_no_more(write):
    file = write({"a": pa.array([1, 2**64 - 1], pa.decimal128(20, 0))})
    assert "--type u64" in refusal(file)
    assert list(packed(file, "--type", "u64")["data"]) == [1, 2**64 - 1]
    file = write({"a": pa.array([1, 2**64], pa.decimal128(20, 0))})
    assert "row 1: its decimal is no integer of at most 64 bits" in refusal(file, "--type", "u64")


def test_a_page_is_checked_against_its_checksum(write):
    file = write({"a": noise(5000)}, write_page_checksum=True, compression="none")
    content = bytearray(file.read_bytes())
    content[1000] ^= 1
    file.write_bytes(content)
    assert "checksum" in refusal(file)


def test_two_columns_are_edges(write):
    sources, targets = np.random.default_rng(0).integers(0, 500, (2, 30_000))
    columns = {"to": targets.astype("uint16"), "weight": sources / 2, "from": sources}
    file = write(columns, row_group_size=20_000, data_page_size=3000, use_dictionary=False)
    expected = [np.unique(targets[sources == node]) for node in range(500)]
    assert as_python(
        packed(file, "--format", "edges", "--columns", "from,to")["data"]
    ) == as_python(expected)
    weights = packed(file, "--format", "edges", "--columns", "from,to,weight")["values"]
    assert as_python(weights) == [[node / 2] * len(row) for node, row in enumerate(expected)]
    file = write({"a": [0, 1], "b": [1, -1]})
    assert "row 1: the node id -1" in refusal(file, "--format", "edges", "--columns", "1,2")


def test_shards_must_give_the_same_column_in_the_same_unit(tmp_path):
    def shards(*tables):
        files = [tmp_path / f"{number}.parquet" for number in range(len(tables))]
        for table, file in zip(tables, files, strict=True):
            pq.write_table(pa.table(table), file)
        return files

    first = {"id": [1, 2], "n": ["a", "b"]}
    assert packed(*shards(first, first))["data"][:].tolist() == [1, 2, 1, 2]
    assert 'in column "n"' in refusal(*shards(first, {"id": ["c", "d"], "n": [70, 80]}))
    times = [{"t": pa.array([1], pa.timestamp(unit))} for unit in ["ms", "us"]]
    assert "[us]" in refusal(*shards(*times))
    waits = [{"t": pa.array([1], pa.duration(unit))} for unit in ["s", "ms"]]
    assert "timedelta64[ms]" in refusal(*shards(*waits))
    assert "UTC" in refusal(*shards(times[0], {"t": pa.array([1], pa.timestamp("ms", "UTC"))}))


@pytest.mark.parametrize("lengths", [(1, 1), (1, 1000), (1000, 1), (100_000, 200_000)])
def test_files_that_were_concatenated_are_refused(write, tmp_path, lengths):
    tables = [{"n": [first, 2], "text": ["a" * n, ""]} for first, n in enumerate(lengths)]
    files = [write(table, compression="none").read_bytes() for table in tables]
    (tmp_path / "both.parquet").write_bytes(b"".join(files))
    assert "several Parquet files" in refusal(tmp_path / "both.parquet")


def test_values_that_look_like_the_end_of_a_file_are_no_seam(write):
    table = {"blob": [b"PAR1PAR1", b"A\0", b"PAR1PAR1", b"z"], "n": [1, 2, 3, 4]}
    path = write(table, compression="none", use_dictionary=False, write_page_index=True)
    assert list(packed(path)["data"]) == [1, 2, 3, 4]
