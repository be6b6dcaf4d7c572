"""The wrist's signals."""

from dozewood.features import movement, wrist

OF_TICKS = {
    "enmo": wrist.Enmo,
    "anglez": wrist.AngleZ,
    "lids": wrist.Lids,
    "movement": movement.Movement,
}
