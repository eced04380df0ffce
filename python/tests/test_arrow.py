"""Arrow arrays and streams in and out, with PyArrow as the oracle."""

import numpy as np
import pyarrow as pa
import pytest

import huffstore
from support import (
    DTYPES,
    as_python,
    assert_same,
    flip_middle_byte,
    noise,
    ragged,
    stored_lists,
    stored_sequence,
)


def as_stream(*arrays):
    batches = (pa.record_batch({"column": array}) for array in arrays)
    return pa.RecordBatchReader.from_batches(pa.schema({"column": arrays[0].type}), batches)


FORMS = {
    "array": lambda array: array,
    "chunks": lambda array: pa.chunked_array([array[:2], array[:0], array[2:]]),
    "batch": lambda array: pa.record_batch({"column": array}),
    "table": lambda array: pa.table({"column": array}),
    "stream": lambda array: as_stream(array[:2], array[2:]),
}


@pytest.mark.parametrize("dtype", DTYPES, ids=str)
def test_each_type_goes_in_and_out(path, dtype):
    item = pa.from_numpy_dtype(dtype)
    values, lists = pa.array(noise(99, dtype)), pa.array(ragged(99, dtype), pa.large_list(item))
    with huffstore.create(path) as writer:
        writer.sequence("values", dtype).extend(values)
        writer.lists("lists", dtype).extend(lists)
    for name, expected in {"values": values, "lists": lists}.items():
        found = pa.chunked_array(huffstore.open(path)[name])
        found.validate(full=True)
        assert found.equals(pa.chunked_array([expected]))


@pytest.mark.parametrize(
    ("dtype", "item"),
    [
        ("float32", pa.float32()),
        ("float64", pa.float64()),
        ("bool", pa.bool_()),
        ("datetime64[D]", pa.date32()),
        ("datetime64[ns]", pa.timestamp("ns")),
        ("datetime64[s, UTC]", pa.timestamp("s", "UTC")),
        ("timedelta64[us]", pa.duration("us")),
    ],
    ids=str,
)
def test_a_slice_of_each_other_type_goes_in_and_out(path, dtype, item):
    values = pa.Array.from_buffers(item, 90, [None, pa.py_buffer(noise(99))], offset=3)
    lists = pa.LargeListArray.from_arrays([0, 5, 5, 11, 80], values)[1:]
    with huffstore.create(path) as writer:
        writer.sequence("values", dtype).extend(values)
        writer.lists("lists", dtype).extend(lists)
    store = huffstore.open(path)
    (found_values,), (found_lists,) = (
        pa.chunked_array(store[it]).chunks for it in ("values", "lists")
    )
    assert (found_values.type, found_lists.type) == (item, lists.type)
    assert found_lists.value_lengths().equals(lists.value_lengths())
    for found, expected in [(found_values, values), (found_lists.flatten(), lists.flatten())]:
        assert found.to_numpy(False).tobytes() == expected.to_numpy(False).tobytes()


@pytest.mark.parametrize("kind", ["datetime64", "timedelta64"])
@pytest.mark.parametrize("unit", ["W", "D", "h", "m"])
def test_a_unit_that_arrow_lacks_is_converted_exactly_or_fails(tmp_path, kind, unit):
    values = np.array([-3, "NaT", 70], f"{kind}[{unit}]")
    found = pa.chunked_array(stored_sequence(tmp_path / "a", values))
    assert found.is_null().to_pylist() == [False, True, False]
    np.testing.assert_array_equal(found.to_numpy(), values)
    found = pa.chunked_array(stored_lists(tmp_path / "b", [values], values.dtype))
    np.testing.assert_array_equal(found.chunk(0).flatten().to_numpy(False), values)
    with pytest.raises(OSError, match="does not fit"):
        pa.chunked_array(stored_sequence(tmp_path / "c", np.array([2**62], values.dtype)))


@pytest.mark.parametrize("dtype", ["datetime64[Y]", "timedelta64[M]", "datetime64[ps]"])
def test_a_unit_that_arrow_cannot_count_is_refused(path, dtype):
    with pytest.raises(TypeError, match="Arrow has no type"):
        pa.chunked_array(stored_sequence(path, np.array([1], dtype)))


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    "list_type", [pa.list_(pa.int64()), pa.large_list(pa.int8()), pa.list_(pa.uint16(), 2)], ids=str
)
def test_a_slice_in_any_form_gives_only_its_own_values(path, form, list_type):
    lists = pa.array([None, [None, 0], [1, 2], [3, 4], [5, 6], [7, None]], list_type)[2:5]
    values = pa.array([None, 1, 2, 3, None], list_type.value_type)[1:4]
    with huffstore.create(path) as writer:
        writer.sequence("values", "uint8").extend(FORMS[form](values))
        writer.lists("lists", "uint8").extend(FORMS[form](lists))
        writer.lists("lists", "uint8").append(FORMS[form](values))
    store = huffstore.open(path)
    assert list(store["values"]) == [1, 2, 3]
    assert as_python(store["lists"]) == [[1, 2], [3, 4], [5, 6], [1, 2, 3]]


@pytest.mark.parametrize(
    ("kind", "data", "error", "words"),
    [
        ("sequence", pa.array([1, None]), ValueError, "null"),
        ("sequence", pa.array([{"a": 1}, None]), ValueError, "null"),
        ("sequence", pa.array([1.0]), TypeError, "not float64"),
        ("sequence", pa.array([1], pa.timestamp("s")), TypeError, "not datetime64"),
        ("sequence", pa.array([7]).dictionary_encode(), TypeError, "Dictionary"),
        ("sequence", pa.array([256]), OverflowError, "256"),
        ("sequence", pa.array([[1]]), TypeError, "not lists"),
        ("sequence", pa.table({"a": [1], "b": [2]}), TypeError, "one column"),
        ("lists", pa.array([[1], None]), ValueError, "null"),
        ("lists", pa.array([[1, None]]), ValueError, "null"),
        ("lists", pa.array([[1, None]], pa.list_(pa.int8(), 2)), ValueError, "null"),
        ("lists", pa.array([[1], [-1]]), OverflowError, "-1"),
        ("lists", pa.array([[[1]]]), TypeError, "or lists of them"),
        ("lists", pa.array([1]), TypeError, "append"),
    ],
)
def test_what_cannot_be_kept_exactly_is_refused(path, kind, data, error, words):
    with huffstore.create(path) as writer:
        entry = getattr(writer, kind)("data", "uint8")
        with pytest.raises(error, match=words):
            entry.extend(data)
        assert len(entry) == 0


def test_a_stream_that_fails_is_not_taken_to_have_ended(path):
    def batches():
        yield pa.record_batch({"column": [1]})
        raise OSError("the disk is gone")

    writer = huffstore.create(path)
    stream = pa.RecordBatchReader.from_batches(pa.schema({"column": pa.int64()}), batches())
    with pytest.raises(huffstore.Error, match="the disk is gone"):
        writer.sequence("data", "int64").extend(stream)
    with pytest.raises(huffstore.Error, match="half-way"):
        writer.commit()
    assert not path.exists()


def test_a_long_entry_comes_in_batches_and_can_feed_a_writer(path, tmp_path):
    values = np.arange((1 << 20) + 5, dtype="int32")
    sequence = stored_sequence(path, values, preset="fast")
    assert pa.chunked_array(sequence).num_chunks == 2
    assert_same(stored_sequence(tmp_path / "copy", sequence, preset="fast")[:], values)


def test_empty_entries_keep_their_type(path):
    found = pa.chunked_array(stored_lists(path, [], "int16"))
    assert (len(found), found.type) == (0, pa.large_list(pa.int16()))


def test_damage_reaches_the_consumer(path):
    stored_sequence(path, noise(5000), block_len=1000)
    flip_middle_byte(path)
    with pytest.raises(OSError, match="block 2"):
        pa.chunked_array(huffstore.open(path)["data"])


def test_an_array_that_another_consumer_has_taken_is_refused(path):
    capsules = pa.array([1, 2, 3]).__arrow_c_array__()

    class Producer:
        def __arrow_c_array__(self, requested_schema=None):
            return capsules

    assert pa.array(Producer()).to_pylist() == [1, 2, 3]
    with huffstore.create(path) as writer, pytest.raises(ValueError, match="consumed"):
        writer.sequence("data", np.int64).extend(Producer())
