"""Scores from counts, against scikit-learn, SciPy and cases with known answers."""

import numpy as np
import pytest
from scipy import stats
from sklearn import metrics

from dozewood.evaluation.agreement import bland_altman
from dozewood.evaluation.metrics import Answers, scores, tally


def guesses(size, rows=600):
    random = np.random.default_rng(size)
    truth = random.integers(0, size, rows)
    shares = (random.integers(0, 20, (rows, size)) * 10 + 60 * np.eye(size)[truth]).astype(np.uint8)
    labels = shares.argmax(axis=1).astype(np.uint8)
    labels[::50] = 14
    return Answers("", tuple("abcde"[:size]), truth, labels, shares)


def pooled(answers):
    return scores(tally(answers, np.zeros_like(answers.truth), 1).total(), answers)


@pytest.mark.parametrize("size", [2, 3, 5])
def test_a_resample_of_people_scores_as_scikit_learn_scores_its_epochs(size):
    answers, people, weights = guesses(size), np.arange(600) % 4, np.array([2, 0, 1, 1])
    rows = np.repeat(np.arange(600), weights[people])
    truth, labels, shares = answers.truth[rows], answers.labels[rows], answers.probabilities[rows]
    classes, is_class = range(size), np.eye(size)[truth]
    recalls = metrics.recall_score(truth, labels, labels=classes, average=None)
    rejections = [np.mean(labels[truth != each] != each) for each in classes]
    assert scores(tally(answers, people, 4).weighted(weights), answers) == pytest.approx(
        {
            "f1": metrics.f1_score(truth, labels, labels=classes, average="macro"),
            "kappa": metrics.cohen_kappa_score(truth, labels),
            "accuracy": metrics.accuracy_score(truth, labels),
            "average_precision": metrics.average_precision_score(is_class, shares),
            "auroc": metrics.roc_auc_score(is_class, shares),
            "sensitivity": recalls[1] if size == 2 else recalls.mean(),
            "specificity": rejections[1] if size == 2 else np.mean(rejections),
        }
    )


def test_a_night_of_one_class_has_no_auroc_and_unscored_rows_do_not_count():
    labels = np.array([1, 1, 0], np.uint8)
    found = pooled(Answers("", ("a", "b"), np.array([1, 1, -1]), labels, np.ones((3, 2), np.uint8)))
    assert found["sensitivity"] == 1
    assert np.isnan([found["auroc"], found["specificity"], found["kappa"]]).all()


def test_hierarchical_f1_gives_credit_for_the_right_branch():
    hierarchy = {"all": ("wake", "sleep"), "sleep": ("rem", "nrem"), "nrem": ("n2", "n3")}
    truth, labels = np.array([0, 1, 2, 3]), np.array([0, 2, 3, 0], np.uint8)
    shares = np.zeros((4, 4), np.uint8)
    answers = Answers("", ("wake", "rem", "n2", "n3"), truth, labels, shares, hierarchy)
    precision, recall = (1 + 1 + 2 + 0) / (1 + 3 + 3 + 1), (1 + 1 + 2 + 0) / (1 + 2 + 3 + 3)
    assert pooled(answers)["hierarchical_f1"] == pytest.approx(2 / (1 / precision + 1 / recall))


def test_bland_altman_gives_scipys_bca_interval_when_each_person_has_one_night():
    reference = np.linspace(300, 450, 25)
    excess = np.random.default_rng(1).exponential(20, 25)
    found = bland_altman(reference, reference + excess, np.arange(100, 125).astype(str), seed=3)
    expected = stats.bootstrap(
        [excess],
        lambda values, axis: values.mean(axis) + 1.96 * values.std(axis, ddof=1),
        n_resamples=10_000,
        random_state=np.random.default_rng(3),
    )
    assert found["bias"] == pytest.approx(excess.mean(), abs=1e-4)
    assert found["lower_limit"] == pytest.approx(
        excess.mean() - 1.96 * excess.std(ddof=1), abs=1e-4
    )
    assert found["intervals"]["upper_limit"] == pytest.approx(
        expected.confidence_interval, abs=1e-3
    )


def test_more_nights_of_the_same_people_do_not_narrow_the_interval():
    excess, people = np.random.default_rng(2).normal(0, 20, 12), np.arange(12).astype(str)
    once = bland_altman(np.zeros(12), excess, people, 0)
    often = bland_altman(np.zeros(120), excess.repeat(10), people.repeat(10), 0)
    assert often["intervals"]["bias"] == pytest.approx(once["intervals"]["bias"], abs=0.1)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("estimate", "nights"), [([np.nan] * 4, 0), ([5.0] * 4, 4)])
def test_a_measure_that_is_missing_or_never_varies_has_no_interval(estimate, nights):
    found = bland_altman(np.full(4, 5.0), np.array(estimate), np.array(list("abcd")), 0)
    assert (found["nights"], found["intervals"]["bias"]) == (nights, None)
