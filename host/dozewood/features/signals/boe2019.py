"""The signals of Boe et al. 2019."""

from dozewood.features.multimodal import beats, levels, shaking

OF_TICKS = {"shaking": shaking.Shaking}
OF_INPUTS = {
    "activity": levels.activity,
    "beats": beats.beats,
    "pulse": levels.pulse,
    "distal": levels.distal,
    "proximal": levels.proximal,
    "gradient": levels.gradient,
}
