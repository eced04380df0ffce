"""The example of a search engine, against a search through all texts."""

import math
import random
import subprocess
import sys

import pytest

from search_engine import Index
from support import ROOT

WORDS = [f"{start}{number}" for start in "aéz" for number in range(9)]


def scores_of(texts, words, phrase):
    documents = {name: text.split() for name, text in texts.items()}
    mean = sum(map(len, documents.values())) / len(documents)
    scores = {}
    for name, document in documents.items():
        for word in set(words + phrase) & set(document):
            having = sum(word in other for other in documents.values())
            rarity = math.log(1 + (len(documents) - having + 0.5) / (having + 0.5))
            count, damping = document.count(word), 1.2 * (0.25 + 0.75 * len(document) / mean)
            if not phrase or f" {' '.join(phrase)} " in f" {texts[name]} ":
                scores[name] = scores.get(name, 0) + rarity * count * 2.2 / (count + damping)
    return scores


def test_it_finds_the_best_through_replacements_deletes_and_merges(tmp_path):
    draw, index, texts = random.Random(0), Index(tmp_path), {}
    for batch in range(20):
        vocabulary = draw.sample(WORDS, 8)
        names = [str(draw.randrange(120)) for _ in range(12)]
        new = {name: " ".join(draw.choices(vocabulary, k=draw.randrange(30))) for name in names}
        index.add(new)
        texts |= new
        for name in draw.sample(sorted(texts), 2):
            index.delete(name)
            del texts[name]
        if batch == 19:
            index.merge(index.segments)
        for phrase in ([], vocabulary[:2], vocabulary[:1] * 2):
            words = [*draw.sample(WORDS, 2), "unknown"]
            expected = scores_of(texts, words, phrase)
            hits = index.search(f'{" ".join(words)} "{" ".join(phrase)}"')
            scores = pytest.approx([score for score, _ in hits])
            assert sorted(expected.values(), reverse=True)[:10] == scores
            assert [expected[name] for _, name in hits] == scores
    assert [len(segment.sizes) for segment in index.segments] == [len(texts)]
    assert len(list(tmp_path.iterdir())) == 1


def test_it_runs_on_a_folder(tmp_path):
    for name, text in {"a": "New York", "b": "York is new", "c": ""}.items():
        (tmp_path / name).write_text(text)
    program = [sys.executable, ROOT / "python/examples/search_engine.py", tmp_path, '"new york"']
    assert subprocess.check_output(program, text=True).split()[1:] == [str(tmp_path / "a")]
