"""The command against the Parquet files that PyArrow and pandas write."""

import decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from support import DTYPES, as_python, assert_same, noise, packed, ragged, refusal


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


@pytest.mark.parametrize(
    ("kind", "options"),
    [
        (pa.timestamp("ms"), {}),
        (pa.timestamp("us", "UTC"), {}),
        (pa.timestamp("ns"), {}),
        (pa.timestamp("ns"), {"use_deprecated_int96_timestamps": True}),
        (pa.duration("s"), {}),
        (pa.date32(), {}),
    ],
)
def test_times_are_counts_of_their_unit(write, kind, options):
    counts = [-100_000, 0, 2 ** (kind.bit_width - 2) + 1]
    file = write({"time": pa.array(counts, kind)}, **options)
    assert packed(file)["data"][:].tolist() == counts


def test_no_value_is_wrapped_or_rescaled(write):
    far = 2**55
    file = write({"a": pa.array([far], pa.timestamp("us"))}, use_deprecated_int96_timestamps=True)
    assert "outside the years 1677 to 2262" in refusal(file)
    prices = {"whole": [decimal.Decimal("12")], "cents": [decimal.Decimal("1.25")], "real": [1.0]}
    file = write(prices, store_decimal_as_integer=True)
    assert packed(file)["data"][:].tolist() == [12]
    assert "does not hold integers" in refusal(file, "--column", "cents")


@pytest.mark.parametrize(("good", "bad"), [(1, None), ([1, 2], None), ([], [1, None])])
def test_a_null_names_its_row(write, good, bad):
    file = write({"a": [good] * 12_345 + [bad, good]}, row_group_size=10_000)
    assert 'column "a": row 12345, counted from 0, holds a null' in refusal(file)


def test_an_empty_table_and_the_index_of_pandas(write, tmp_path):
    assert len(packed(write({"a": pa.array([], pa.int16())}))["data"]) == 0
    pd.DataFrame({"a": [4, 5, 6]}, index=[9, 2, 7]).to_parquet(tmp_path / "b.parquet")
    assert packed(tmp_path / "b.parquet")["data"][:].tolist() == [4, 5, 6]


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
    assert as_python(packed(file, "--columns", "from,to")["data"]) == as_python(expected)
    file = write({"a": [0, 1], "b": [1, -1]})
    assert "row 1: the node id -1" in refusal(file, "--format", "edges", "--columns", "1,2")


def test_shards_must_give_the_same_column_in_the_same_unit(tmp_path):
    def shards(*tables):
        files = [tmp_path / f"{number}.parquet" for number in range(len(tables))]
        for table, file in zip(tables, files, strict=True):
            pq.write_table(pa.table(table), file)
        return files

    first = {"id": [1, 2], "n": [1.5, 2.0]}
    assert packed(*shards(first, first))["data"][:].tolist() == [1, 2, 1, 2]
    assert 'in column "n"' in refusal(*shards(first, {"id": [3.0, None], "n": [70, 80]}))
    times = [{"t": pa.array([1], pa.timestamp(unit))} for unit in ["ms", "us"]]
    assert "[us]" in refusal(*shards(*times))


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
