"""SMOTE makes up no value between a missing one and a real one."""

import numpy as np

from dozewood.training.learners.compact import Examples
from dozewood.training.learners.smote import oversample, oversample_with_dropouts
from dozewood_codegen.declarations import NO_VALUE
from kit.corpora import noisy_corpus, task_of
from kit.voters import NAMES


def examples_of(corpus):
    return Examples.of(task_of(corpus, None), NAMES, ("wake", "sleep"))


def test_a_made_up_value_is_missing_or_lies_among_the_real_ones():
    corpus = noisy_corpus(("wake", "sleep", "sleep", "sleep"))
    corpus.table.values[::9, 2] = NO_VALUE
    known = examples_of(corpus).labelled()
    values, targets = oversample_with_dropouts(examples_of(corpus), 0)
    assert np.bincount(targets).tolist() == [720, 720]
    assert np.array_equal(values[: len(known.values)], known.values)
    real, made = known.values[:, 2], values[len(known.values) :, 2]
    assert 0 < np.mean(made == NO_VALUE) < 0.5
    assert made[made != NO_VALUE].min() >= real[real != NO_VALUE].min()


def test_without_a_dropout_the_rows_are_those_of_plain_smote():
    examples = examples_of(noisy_corpus(("wake", "sleep", "sleep", "sleep")))
    assert np.array_equal(oversample_with_dropouts(examples, 0)[0], oversample(examples, 0)[0])
