"""A search engine with segments, deletes, phrases and BM25 ranking.

    python search_engine.py FOLDER WORD... ['"A PHRASE"']...

It indexes the files of a folder, and prints the ten that fit the query best.

Each batch of documents becomes a segment: a store that never changes. A delete only marks a
document. Merging unites the segments' postings by term, and leaves the marked documents out.
"""

import bisect
import collections
import itertools
import re
import sys
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

import huffstore

SATURATION = 1.2
LENGTH_WEIGHT = 0.75
MOST_SEGMENTS = 8


def words_of(text: str) -> list[str]:
    return re.findall(r"\w+", text.lower())


def as_bytes(text: str) -> NDArray[np.uint8]:
    return np.frombuffer(text.encode(), np.uint8)


def write_segment(path: Path, texts: Mapping[str, str]) -> None:
    """The descriptions are all that `merge` needs to know of the index."""
    documents = [words_of(text) for text in texts.values()]
    postings = collections.defaultdict[str, dict[int, int]](dict)
    for document, words in enumerate(documents):
        for word, count in collections.Counter(words).items():
            postings[word][document] = count
    # Terms in the order of their bytes can be searched for, and merge without being sorted.
    terms = sorted(postings, key=str.encode)
    ids = {term: id for id, term in enumerate(terms)}
    with huffstore.create(path) as writer:
        docs = writer.lists("docs", "uint32", sorted=True, refers_to="names")
        docs.extend(list(postings[term]) for term in terms)
        freqs = writer.lists("freqs", "uint32", per_value_of="docs")
        freqs.extend(list(postings[term].values()) for term in terms)
        writer.lists("terms", "uint8", key_of="docs").extend(map(as_bytes, terms))
        writer.lists("names", "uint8").extend(map(as_bytes, texts))
        writer.sequence("sizes", "uint32", per_list_of="names").extend(list(map(len, documents)))
        # Phrases are checked in each document's term ids, which follow the terms through a merge.
        text = writer.lists("text", "uint32", per_list_of="names", refers_to="docs")
        text.extend([ids[word] for word in words] for words in documents)


class Segment:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.store: Any = huffstore.open(path)
        self.sizes = self.store["sizes"][:]
        self.is_live = np.ones(len(self.sizes), bool)

    def name(self, document: int) -> str:
        return bytes(self.store["names"][document]).decode()

    def term(self, word: str) -> int | None:
        terms, wanted = self.store["terms"], word.encode()
        id = bisect.bisect_left(terms, wanted, key=bytes)
        return id if id < len(terms) and bytes(terms[id]) == wanted else None

    def postings(self, word: str) -> tuple[NDArray[Any], NDArray[Any]]:
        """The live documents that have `word`, and how often each does."""
        term = self.term(word)
        if term is None:
            return np.empty(0, np.uint32), np.empty(0, np.uint32)
        docs, freqs = self.store["docs"][term], self.store["freqs"][term]
        return docs[self.is_live[docs]], freqs[self.is_live[docs]]

    def with_phrase(self, phrase: list[str]) -> NDArray[np.bool_]:
        """For each document, whether it has these words in a row."""
        found, terms = np.zeros(len(self.sizes), bool), [self.term(word) for word in phrase]
        if None in terms:
            return found
        candidates = self.store["docs"].intersect(terms)
        offsets, text = self.store["text"].take(candidates)
        starts = np.flatnonzero(text == terms[0])
        owners = offsets.searchsorted(starts, "right") - 1
        matches = starts + len(terms) <= offsets[owners + 1]
        for distance, term in enumerate(terms):
            matches &= text.take(starts + distance, mode="clip") == term
        found[candidates[owners[matches]]] = True
        return found


class Index:
    """Its segments lie in `folder`. Which of them count, and what is deleted, is kept in memory."""

    def __init__(self, folder: Path) -> None:
        self.segments: list[Segment] = []
        self._paths = (folder / f"{number}.hst" for number in itertools.count())
        self._places: dict[str, tuple[Segment, int]] = {}

    def add(self, texts: Mapping[str, str]) -> None:
        """Adds documents by their names, in place of any that have those."""
        path = next(self._paths)
        write_segment(path, texts)
        for name in texts:
            self.delete(name)
        self._open(path)
        if len(self.segments) > MOST_SEGMENTS:
            # Merging the smallest keeps a large segment from being rewritten for each new one.
            self.merge(sorted(self.segments, key=lambda it: it.is_live.sum())[: MOST_SEGMENTS // 2])

    def delete(self, name: str) -> None:
        if name in self._places:
            segment, document = self._places.pop(name)
            segment.is_live[document] = False

    def merge(self, segments: list[Segment]) -> None:
        path, deleted = next(self._paths), [np.flatnonzero(~it.is_live) for it in segments]
        huffstore.merge([it.store for it in segments], path, drop=deleted)
        self.segments = [it for it in self.segments if it not in segments]
        self._open(path)
        for segment in segments:
            segment.store.close()
            segment.path.unlink()

    def _open(self, path: Path) -> None:
        segment = Segment(path)
        self.segments.append(segment)
        for document in range(len(segment.sizes)):
            self._places[segment.name(document)] = segment, document

    def search(self, query: str, count: int = 10) -> list[tuple[float, str]]:
        """The best scores and names. A document needs any of the words, and all quoted phrases."""
        phrases = [words for part in query.split('"')[1::2] if (words := words_of(part))]
        total, sizes = len(self._places), sum(it.sizes[it.is_live].sum() for it in self.segments)
        scores = [np.zeros(len(segment.sizes)) for segment in self.segments]
        for word in sorted(set(words_of(query))):
            postings = [segment.postings(word) for segment in self.segments]
            having = sum(len(docs) for docs, _ in postings)
            rarity = np.log((total + 1) / (having + 0.5))
            for segment, own, (docs, freqs) in zip(self.segments, scores, postings, strict=True):
                length = segment.sizes[docs] * (total / max(sizes, 1))
                damping = SATURATION * (1 + LENGTH_WEIGHT * (length - 1))
                own[docs] += rarity * freqs * (SATURATION + 1) / (freqs + damping)
        hits = []
        for segment, own in zip(self.segments, scores, strict=True):
            for phrase in phrases:
                own *= segment.with_phrase(phrase)
            found = np.flatnonzero(own)
            best = found[np.argsort(-own[found], kind="stable")[:count]]
            hits += [(float(own[document]), segment.name(document)) for document in best]
        return sorted(hits, reverse=True)[:count]


def main(folder: str, *query: str) -> None:
    files = sorted(path for path in Path(folder).rglob("*") if path.is_file())
    with tempfile.TemporaryDirectory() as segments:
        index = Index(Path(segments))
        for start in range(0, len(files), 100):
            batch = files[start : start + 100]
            index.add({str(path): path.read_text(errors="replace") for path in batch})
        for score, name in index.search(" ".join(query)):
            print(f"{score:6.2f}  {name}")


if __name__ == "__main__":
    main(*sys.argv[1:])
