"""What the learners that use PyTorch share. Import it only to fit."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

import torch
from torch import Tensor, nn

_MOST_GRADIENT = 1.0


@contextmanager
def repeatable(seed: int = 0) -> Iterator[None]:
    """One thread and a fixed seed, so the same data give the same weights."""
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        with torch.random.fork_rng(devices=[]):
            torch.manual_seed(seed)
            yield
    finally:
        torch.set_num_threads(threads)


def descend(
    network: nn.Module,
    optimiser: torch.optim.Optimizer,
    batches: Iterable[tuple[Tensor, Tensor]],
    loss: Callable[[Tensor, Tensor], Tensor],
) -> None:
    """One step for each batch of inputs and targets. The network is left ready to predict."""
    network.train()
    for inputs, targets in batches:
        optimiser.zero_grad()
        torch.autograd.backward(loss(network(inputs), targets))
        nn.utils.clip_grad_norm_(network.parameters(), _MOST_GRADIENT)
        optimiser.step()
    network.eval()


def scores_of(network: nn.Module, batches: Iterable[Tensor]) -> Tensor:
    with torch.no_grad():
        return torch.cat([network(inputs) for inputs in batches])
