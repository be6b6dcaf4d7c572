"""Small simulated data sets, in memory."""

from functools import cache, partial

from dozewood.recordings import Night
from dozewood.simulation import simulate_night
from dozewood.training.budget import Budget
from dozewood.training.corpus import load_corpus
from dozewood.training.recipes import find_recipe
from dozewood.training.task import Task


def simulated_nights(count, hours=1.5):
    """The first two are one person's."""
    return [
        Night(f"night {seed}", f"person {max(seed, 1)}", None, partial(simulate_night, seed, hours))
        for seed in range(count)
    ]


@cache
def _corpus(count, features, with_nonwear):
    return load_corpus(
        simulated_nights(count), features, with_nonwear=with_nonwear, calibrate=False
    )


def simulated_task(recipe="wrist", classes=None, nights=4, **budget):
    chosen = find_recipe(recipe, classes).within_delay(budget.get("delay_s"))
    corpus = _corpus(nights, chosen.feature_names, "nonwear" in chosen.classes)
    return Task(corpus, chosen, Budget(**{"backend": "packed"} | budget))
