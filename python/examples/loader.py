"""A shuffled training loader over documents of tokens, which stay compressed on disk.

huffstore pack corpus.lists -o corpus.hst --name documents
python loader.py corpus.hst
"""

import argparse
import multiprocessing

import numpy as np
from numpy.typing import NDArray

import huffstore


class Documents:
    """What Megatron's datasets call on an `IndexedDataset`."""

    def __init__(self, place: str, name: str = "documents") -> None:
        self.path_prefix = place
        self._lists: huffstore.Lists = huffstore.open(place)[name]
        lengths = self._lists.lengths()
        if lengths.max(initial=0) > np.iinfo(np.int32).max:
            raise OverflowError("Megatron takes no document of 2^31 tokens or more")
        self.sequence_lengths = lengths.astype(np.int32)

    def __len__(self) -> int:
        return len(self._lists)

    def get(self, idx: int, offset: int = 0, length: int | None = None) -> NDArray[np.integer]:
        return self._lists.get(idx, offset, length)


class Samples:
    """One epoch: the documents are shuffled, joined, and cut into samples that are shuffled too.

    A sample has `length + 1` tokens, so that it holds the inputs and the labels. This is a dataset
    as PyTorch's `DataLoader` takes one, and its pickle holds no tokens.
    """

    def __init__(self, documents: Documents, length: int, seed: int) -> None:
        random = np.random.default_rng(seed)
        self._documents = documents
        self._length = length
        self._document_order = random.permutation(len(documents))
        lengths = documents.sequence_lengths[self._document_order]
        self._bounds = np.concatenate([[0], lengths.cumsum(dtype=np.int64)])
        self._sample_order = random.permutation(max(self._bounds[-1] - 1, 0) // length)

    def __len__(self) -> int:
        return len(self._sample_order)

    def __getitem__(self, index: int) -> NDArray[np.int64]:
        start = self._sample_order[index] * self._length
        end = start + self._length + 1
        parts = []
        while start < end:
            # Of the documents that start here, all but the last are empty.
            rank = self._bounds.searchsorted(start, "right") - 1
            count = min(end, self._bounds[rank + 1]) - start
            offset = start - self._bounds[rank]
            parts.append(self._documents.get(self._document_order[rank], offset, count))
            start += count
        return np.concatenate(parts, dtype=np.int64)


# The orders of a large corpus are large too, so a worker gets them once and not with each task.
_samples: Samples


def start_worker(samples: Samples) -> None:
    global _samples
    _samples = samples


def load_batch(indices: range) -> NDArray[np.int64]:
    return np.stack([_samples[index] for index in indices])


def main() -> None:
    parser = argparse.ArgumentParser(description="Scores a unigram model that learns in one epoch.")
    parser.add_argument("store", help="a path or URL with the lists `documents`")
    parser.add_argument("--length", type=int, default=2048)
    parser.add_argument("--batch", type=int, default=64)
    parser.add_argument("--vocabulary", type=int, default=50257)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()

    samples = Samples(Documents(arguments.store), arguments.length, arguments.seed)
    indices, size = range(len(samples)), arguments.batch
    batches = [indices[start : start + size] for start in indices[::size]]
    counts, bits, seen = np.ones(arguments.vocabulary), 0.0, 0
    with multiprocessing.Pool(2, start_worker, [samples]) as workers:
        for batch in workers.imap(load_batch, batches):
            labels = batch[:, 1:].ravel()
            bits -= np.log2(counts[labels] / counts.sum()).sum()
            counts += np.bincount(labels, minlength=len(counts))
            seen += len(labels)
    print(f"{len(samples)} samples, {seen} labels, {bits / max(seen, 1):.2f} bits a label")


if __name__ == "__main__":
    main()
