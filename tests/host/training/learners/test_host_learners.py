"""The learners that run only on the host."""

from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np
import pytest

from dozewood.epochs import LABEL_GAP
from dozewood.recordings import Hypnogram, Night, Recording
from dozewood.training.corpus import load_corpus
from dozewood.training.folds import kappa
from dozewood.training.learners.host import augmentation
from dozewood.training.learners.host.hmm import Chain, HiddenMarkov
from dozewood.training.learners.host.resnet import ResidualNetwork
from dozewood.training.learners.host.svm import SupportVectors
from dozewood.training.learners.host.windowed import WindowedNetwork
from dozewood_codegen.errors import InputError
from kit.corpora import noisy_corpus, task_of

THREE = {"all": ("wake", "nrem", "rem")}
slow = partial(pytest.param, marks=pytest.mark.slow)


@pytest.mark.parametrize(
    "learner",
    [
        SupportVectors(),
        HiddenMarkov(),
        slow(WindowedNetwork("CNN", 2, 8, 0.01, balanced=True)),
        slow(WindowedNetwork("LSTM", 1, 8, 0.03, balanced=True)),
        slow(WindowedNetwork("biLSTM", 2, 8, 0.03)),
    ],
)
def test_a_host_learner_finds_the_cause_in_new_people(learner):
    task, unseen = (
        task_of(noisy_corpus(THREE["all"]), learner, THREE),
        noisy_corpus(THREE["all"], seed=1),
    )
    labels, shares = learner.fit(task, None).predict(unseen)
    truth, is_gap = unseen.targets(THREE["all"]), unseen.table.is_gap
    assert kappa(truth[~is_gap], labels[~is_gap]) > 0.85
    assert (labels[is_gap] == LABEL_GAP).all()
    assert (shares.sum(axis=1) == 255 * ~is_gap).all()


def test_a_host_learner_takes_no_budget():
    with pytest.raises(InputError, match="Leave out --flash"):
        HiddenMarkov().settings(task_of(noisy_corpus(), HiddenMarkov(), flash_kb=9))


def test_the_hmms_posterior_is_the_sum_over_every_path():
    random = np.random.default_rng(0)
    first, moves = random.dirichlet(np.ones(3)), random.dirichlet(np.ones(3), 3)
    likelihoods, expected, steps = random.random((5, 3)), np.zeros((5, 3)), np.arange(5)
    for path in product(range(3), repeat=5):
        chance = first[path[0]] * moves[path[:-1], path[1:]].prod()
        expected[steps, path] += chance * likelihoods[steps, path].prod()
    found = Chain(first, moves, means=None, covariance=None).posterior(likelihoods)
    np.testing.assert_allclose(found, expected / expected.sum(axis=1, keepdims=True))


def test_each_augmentation_changes_an_epoch_and_keeps_what_it_should():
    ramp = np.tile(np.linspace(0, 1, 750) ** 2, (4, 3, 1))
    names = ("jitter", "rotate", "warp_time", "sample_randomly")
    changed = [getattr(augmentation, name)(ramp, np.random.default_rng(0)) for name in names]
    jittered, rotated, warped, sampled = changed
    assert not any(np.array_equal(each, ramp) for each in changed)
    assert np.std(jittered - ramp) == pytest.approx(0.005, rel=0.05)
    np.testing.assert_allclose(np.linalg.norm(rotated, axis=1), np.linalg.norm(ramp, axis=1))
    assert (np.diff(warped) > 0).all()
    np.testing.assert_allclose(warped[..., [0, -1]], ramp[..., [0, -1]])
    assert np.mean(sampled == ramp) == pytest.approx(0.5, abs=0.05)


@pytest.mark.slow
def test_focal_loss_is_the_supplements_formula():
    import torch

    from dozewood.training.learners.host.residual import focal_loss

    loss = focal_loss(torch.tensor([[0.9, 0.1], [0.7, 0.3]]).log(), torch.tensor([0, 1]))
    assert float(loss) == pytest.approx(-(0.1**2 * np.log(0.9) + 0.7**2 * np.log(0.3)) / 2)


@pytest.mark.slow
def test_renormalisation_uses_the_running_statistics_once_it_is_free_to():
    import torch

    from dozewood.training.learners.host.residual import Renormalisation

    values = 1 + 1.5 * torch.sin(torch.arange(800.0)).reshape(8, 2, 50)
    held, free = Renormalisation(2), Renormalisation(2)
    free.freedom = 1
    assert torch.allclose(held(values), torch.nn.BatchNorm1d(2)(values), atol=1e-5)
    assert torch.allclose(free(values), values, atol=1e-4)


def shaking_night(seed):
    """Simulated: a wrist that trembles while awake."""
    random = np.random.default_rng(seed)
    awake = random.random(40) < 0.5
    shaking = random.normal(0, 0.3, (40 * 750, 3)) * awake.repeat(750)[:, None]
    recording = Recording.from_arrays(None, shaking + np.array([0, 0, 1]), 25)
    return recording, Hypnogram.from_epochs(np.where(awake, "wake", "sleep").tolist())


@pytest.mark.slow
def test_the_resnet_learns_from_raw_samples_in_new_people():
    nights = [Night(str(n), str(n), None, partial(shaking_night, n)) for n in range(4)]
    corpus = load_corpus(nights, ["lids_mean"], calibrate=False)
    learner, unseen = ResidualNetwork(passes=3, batches_a_pass=10), corpus.night_of_row == 3
    task = replace(task_of(corpus, learner), calibrate=False)
    labels, _ = learner.fit(task.on(~unseen), None).predict(corpus.take(unseen))
    assert kappa(corpus.targets(("wake", "sleep"))[unseen][:-1], labels[:-1]) > 0.9
