"""Simulated wear, with the epochs that the NumPy reference expects of it."""

from device.core.rig.bench import OK
from device.core.rig.host import contents
from dozewood.features.engine import run_engine
from kit.signals import restless, steady_feed


def restless_feed(epochs, seed=0):
    return steady_feed(restless(750 * epochs, seed))


def expected_of(model, feed):
    return contents(run_engine(model, feed))


def record(device, epochs, seed=0):
    """Log one whole run. Gives its epochs' contents."""
    feed = restless_feed(epochs, seed)
    assert device.wear(feed) == {OK}
    assert device.flush() == OK
    return expected_of(device.model, feed)


def contents_of(items):
    return [item.content for item in items]


def details_of(epochs):
    """The reference's epochs as a feed's details give them."""
    rows = zip(contents(epochs), epochs.votes, epochs.features, strict=True)
    return [
        index.to_bytes(4, "little") + content + votes.tobytes() + features.tobytes()
        for index, (content, votes, features) in enumerate(rows)
    ]
