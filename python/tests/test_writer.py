"""Writing: what is taken, what is refused, and what a commit holds."""

import os
import shutil
import subprocess
import sys
import warnings

import hypothesis.strategies as st
import numpy as np
import pandas as pd
import pytest
from hypothesis import given

import huffstore
from support import DTYPES, as_python, assert_same, noise, split, stored_lists, stored_sequence

# The writer takes so many values at a time.
STEP = 1 << 20


@pytest.fixture
def writer(path):
    with huffstore.create(path, preset="fast") as writer:
        yield writer


def committed(writer, path):
    writer.commit()
    return huffstore.open(path)["data"]


@pytest.mark.parametrize("target", DTYPES, ids=str)
def test_a_value_of_any_type_is_kept_exactly_or_refused(writer, path, target):
    sequence, limits, expected = writer.sequence("data", target), np.iinfo(target), []
    ends = {end for dtype in DTYPES for end in (np.iinfo(dtype).min, np.iinfo(dtype).max)}
    for value in sorted(end + step for end in ends for step in (-1, 0, 1)):
        holders = [dtype for dtype in DTYPES if np.iinfo(dtype).min <= value <= np.iinfo(dtype).max]
        for values in [[1, value], *(np.array([1, value], dtype) for dtype in holders)]:
            if limits.min <= value <= limits.max:
                sequence.extend(values)
                expected += [1, value]
            else:
                with pytest.raises(OverflowError, match=f"{value} does not fit"):
                    sequence.extend(values)
    assert_same(committed(writer, path)[:], np.array(expected, target))


def test_any_memory_layout_gives_the_same_values(writer, path):
    values = noise(12, "int32")
    misaligned = np.frombuffer(b"\0" + values.tobytes(), "int32", offset=1)
    forms = [values[::-3], values.astype(">i4"), values.reshape(3, 4)[:, 1], misaligned]
    forms += [np.broadcast_to(values[0], 3), np.ma.array(values), range(3), (4, 5), []]
    for form in forms:
        writer.sequence("data", ">i4").extend(form)
    assert committed(writer, path)[:].tolist() == [int(value) for form in forms for value in form]


BAD_VALUES = [
    (np.array([1.0]), TypeError),
    ([1, 2.0], TypeError),
    ([1, float("nan")], TypeError),
    ([1, None], TypeError),
    (np.array([True]), TypeError),
    (np.array([1], "datetime64[s]"), TypeError),
    (np.array([1], "timedelta64[s]"), TypeError),
    (np.array([1j]), TypeError),
    (["1"], TypeError),
    (b"12", TypeError),
    (None, TypeError),
    ({1, 2}, TypeError),
    (np.ma.array([1, 2], mask=[False, True]), ValueError),
    (np.zeros((2, 2), "uint8"), ValueError),
    ([[1], [2, 3]], ValueError),
    (5, ValueError),
    ([256], OverflowError),
    ([-1, 2**63], OverflowError),
]


@pytest.mark.parametrize(("values", "error"), BAD_VALUES, ids=repr)
def test_bad_values_are_refused_and_the_writer_goes_on(writer, path, values, error):
    sequence, lists = writer.sequence("data", "uint8"), writer.lists("lists", "uint8")
    for add in (sequence.extend, lists.append, lambda values: lists.extend([values])):
        with pytest.raises(error):
            add(values)
    sequence.append(7)
    assert (list(committed(writer, path)), len(lists)) == ([7], 0)


def test_a_late_value_that_does_not_fit_is_found_before_any_is_added(writer):
    values = np.zeros(STEP + 2, "int16")
    values[-1] = -1
    sequence, lists = writer.sequence("data", "uint16"), writer.lists("lists", "uint16")
    with pytest.raises(OverflowError):
        sequence.extend(values)
    with pytest.raises(OverflowError):
        lists.extend([0, 5, len(values)], values)
    assert (len(sequence), len(lists)) == (0, 0)


@pytest.mark.parametrize("dtype", ["float16", complex, "U1", "M8", "m8[10s]", object, None])
def test_a_type_that_no_entry_holds_is_refused(writer, dtype):
    for start in (writer.sequence, writer.lists):
        with pytest.raises(TypeError, match="holds integers"):
            start("data", dtype)


def test_an_entry_keeps_its_kind_and_type(writer):
    writer.sequence("data", "uint8")
    with pytest.raises(TypeError, match="data"):
        writer.sequence("data", "int8")
    with pytest.raises(TypeError, match="data"):
        writer.lists("data", "uint8")


@given(st.lists(st.integers(0, 30)), st.sampled_from(DTYPES))
def test_offsets_of_any_type_cut_the_values(tmp_path_factory, cuts, offset_type):
    offsets = [0, *sorted(cuts), 30]
    path, values = tmp_path_factory.mktemp("offsets") / "store.hst", noise(30, "int16")
    with huffstore.create(path) as writer:
        writer.lists("data", "int64").extend(np.array(offsets, offset_type), values)
    assert as_python(huffstore.open(path)["data"]) == as_python(split(offsets, values))


@pytest.mark.parametrize("offsets", [[], [0, 4], [-1, 2], [0, 2, 1, 3], [[0, 1]], [0, 2**64 - 1]])
def test_bad_offsets_are_refused(writer, offsets):
    lists = writer.lists("data", "uint8")
    with pytest.raises(ValueError, match="offset"):
        lists.extend(offsets, [1, 2, 3])
    assert len(lists) == 0


@pytest.mark.parametrize("offsets", [[4, 6], [0, 4], [4, 2], [0], [6]], ids=str)
def test_offsets_that_leave_out_values_are_refused(writer, offsets):
    lists = writer.lists("data", "uint8")
    with pytest.raises(ValueError, match="start at 0 and end at 6"):
        lists.extend(offsets, range(6))
    lists.extend([0], [])
    assert len(lists) == 0


def test_a_pair_is_not_taken_for_two_lists(writer):
    with pytest.raises(TypeError, match="two arguments"):
        writer.lists("data", "uint8").extend(([0, 1], [5]))


def test_lists_of_many_steps(writer, path):
    values = np.arange(2 * STEP + 9, dtype="int32")
    offsets = np.array([0, 3, STEP + 5, STEP + 5, 2 * STEP, len(values)])
    writer.lists("data", "int32", sorted=True).extend(offsets, values)
    found = committed(writer, path).take(slice(None))
    assert_same(found[0], offsets)
    assert_same(found[1], values)


def test_sorted_lists_refuse_disorder_and_add_nothing(writer, path):
    lists = writer.lists("data", "uint8", sorted=True)
    lists.append([1, 2])
    with pytest.raises(ValueError, match="increas"):
        lists.append([3, 3])
    with pytest.raises(ValueError, match="increas"):
        lists.extend([0, 2, 4], [1, 2, 4, 3])
    assert as_python(committed(writer, path)) == [[1, 2]]


def test_a_call_that_fails_half_way_is_never_committed(path):
    writer = huffstore.create(path)
    lists = writer.lists("data", "uint8")
    lists.append([1])
    writer.commit()
    with pytest.raises(OverflowError):
        lists.extend([[2], [256]])
    with pytest.raises(huffstore.Error, match="half-way"):
        writer.close()
    assert as_python(huffstore.open(path)["data"]) == [[1]]


def test_a_call_from_within_a_call_is_refused(writer):
    with pytest.raises(huffstore.Error, match="within"):
        writer.lists("data", "uint8").extend([len(writer.commit())] for _ in range(1))


def test_an_exception_commits_nothing(place, path):
    def fail():
        with huffstore.create(place) as writer:
            writer.sequence("data", "uint8").append(1)
            raise ZeroDivisionError

    with pytest.raises(ZeroDivisionError):
        fail()
    with pytest.raises(FileNotFoundError, match=r"store\.hst"):
        huffstore.open(place)
    assert list(path.parent.iterdir()) == []


def test_a_dropped_writer_warns_once_its_last_entry_is_gone(path):
    sequence = huffstore.create(path).sequence("data", "uint8")
    sequence.append(1)
    with pytest.warns(ResourceWarning, match=r"unclosed writer of .*store\.hst.* is lost"):
        del sequence
    assert list(path.parent.iterdir()) == []


@pytest.mark.parametrize("end", ["close", "abort"])
def test_a_writer_that_has_ended_or_is_a_childs_copy_does_not_warn(path, end):
    with warnings.catch_warnings(record=True) as warned:
        warnings.simplefilter("always", ResourceWarning)
        writer = huffstore.create(path)
        if (child := os.fork()) == 0:
            del writer
            os._exit(len(warned))
        assert os.waitpid(child, 0)[1] == 0
        getattr(writer, end)()
        del writer
    assert warned == []


@pytest.mark.skipif(shutil.which("strace") is None, reason="needs strace")
@pytest.mark.parametrize(("failing_sync", "outcome"), [(2, "OSError 5"), (3, "InDoubtError 5")])
def test_a_commit_that_may_hold_has_an_exception_of_its_own(path, failing_sync, outcome):
    stored_sequence(path, np.array([1]))
    program = f"""if True:
        import huffstore
        try:
            with huffstore.append({str(path)!r}) as writer:
                writer.sequence("data", "int64").append(2)
        except OSError as error:
            print(type(error).__name__, error.errno)"""
    strace = ["strace", "-f", "-o", os.devnull, f"--inject=fdatasync:error=EIO:when={failing_sync}"]
    done = subprocess.run([*strace, sys.executable, "-c", program], capture_output=True, text=True)
    assert done.stdout.strip() == outcome, done.stderr
    assert len(huffstore.open(path)["data"]) == (2 if "InDoubt" in outcome else 1)


def test_commits_are_seen_whole_and_can_be_opened_again(path):
    stored_lists(path, [[1]])
    with huffstore.append(path) as writer:
        lists = writer.lists("data", "uint32")
        lists.append([2])
        before = huffstore.open(path)
        commit_id = writer.commit()
        lists.append([3])
        with pytest.raises(huffstore.LockedError):
            huffstore.append(path)
    stores = before, huffstore.open(path, commit_id=commit_id), huffstore.open(path)
    assert [len(store["data"]) for store in stores] == [1, 2, 3]
    with pytest.raises(ValueError, match="closed"):
        lists.append([4])


def test_a_store_is_replaced_only_on_request(place):
    stored_sequence(place, np.array([1]))
    with pytest.raises(FileExistsError, match="overwrite=True"):
        huffstore.create(place)
    assert list(stored_sequence(place, np.array([2]), overwrite=True)) == [2]


def test_metadata_is_a_mapping_of_text(writer, path):
    writer.metadata.update(tokenizer="gpt2", gone="soon", ü="é")
    del writer.metadata["gone"]
    with pytest.raises(KeyError):
        del writer.metadata["gone"]
    with pytest.raises(TypeError):
        writer.metadata["count"] = 1
    writer.commit()
    assert huffstore.open(path).metadata == dict(writer.metadata) == {"tokenizer": "gpt2", "ü": "é"}


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"preset": "best"}, "preset"),
        ({"threads": 0}, "threads"),
        ({"block_len": -1}, "block"),
        ({"block_len": 1 << 40}, "block"),
    ],
)
def test_bad_options_are_named(path, options, words):
    with pytest.raises(ValueError, match=words):
        huffstore.create(path, **options)


@pytest.mark.parametrize("dtype", [">u8", object, "UInt64", "uint64[pyarrow]"])
def test_a_pandas_series_is_taken_in_any_form(path, dtype):
    values = [0, 2**64 - 1, 5]
    with huffstore.create(path) as writer:
        writer.sequence("data", "uint64").extend(pd.Series(values, dtype=dtype))
    assert huffstore.open(path)["data"][:].tolist() == values
