"""An epoch with its votes and features, as the bytes that a device sends and digests."""

from collections.abc import Iterable
from datetime import datetime
from typing import Any

import numpy as np

from dozewood.epochs import Epochs
from dozewood.link.messages import Identity


def details_layout(classes: int, votes: int, features: int) -> np.dtype[Any]:
    return np.dtype(
        [
            ("index", "<u4"),
            ("labels", "u1"),
            ("flags", "u1"),
            ("probabilities", "u1", (classes,)),
            ("votes", "<u4", (votes,)),
            ("features", "<i2", (features,)),
        ]
    )


def layout_of(identity: Identity) -> np.dtype[Any]:
    return details_layout(len(identity.classes), identity.vote_count, identity.feature_count)


def pack_details(epochs: Epochs) -> bytes:
    layout = details_layout(len(epochs.classes), epochs.votes.shape[1], epochs.features.shape[1])
    table = np.zeros(len(epochs), layout)
    table["index"] = np.arange(len(epochs))
    for name in (layout.names or ())[1:]:
        table[name] = getattr(epochs, name)
    return table.tobytes()


def unpack_details(rows: Iterable[bytes], identity: Identity, start: datetime | None) -> Epochs:
    table = np.frombuffer(b"".join(rows), layout_of(identity))
    columns = {name: table[name].copy() for name in (table.dtype.names or ())[1:]}
    return Epochs(identity.classes, start, **columns)
