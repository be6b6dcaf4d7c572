"""The names and codes that scorers give to sleep stages."""

import re
from collections.abc import Mapping

from dozewood.recordings.labels.hypnogram import STAGES, UNSCORED
from dozewood.recordings.tables.numbers import is_number, to_number
from dozewood.recordings.tables.table import fold
from dozewood_codegen.errors import InputError

# Folded spellings. R&K's stages 3 and 4 are AASM's N3; its movement time has no stage.
_SPELLINGS = {
    "wake": "w|wk|wake|awake|waking|wakefulness|s0|n0|eveil|veille|wach|veglia|vigilia|wakker"
    "|despierto|vaken|vagen",
    "n1": "n1|s1|nrem1|nonrem1|nremi",
    "n2": "n2|s2|nrem2|nonrem2|nremii",
    "n3": "n3|n4|s3|s4|nrem3|nrem4|nonrem3|nonrem4|nremiii|nremiv|sws|slowwave|deep|n34|s34",
    "rem": "r|rem|sp|paradoxal",
    "nrem": "n|nr|nrem|nonrem|light|core",
    "sleep": "s|sleep|asleep|sleeping",
    "out_of_bed": "outofbed",
    "nonwear": "nonwear|nowear|notworn|offwrist",
    UNSCORED: "u|uns|unscored|notscored|nostage|unstaged|unknown|undefined|unsure|none|na|nan"
    "|null|gap|m|mt|mvt|movement|movementtime|a|art|artefact|artifact",
}
_STAGE_OF = {word: stage for stage, words in _SPELLINGS.items() for word in words.split("|")}
_STAGE_WORDS = {"stage", "stages", "stade", "stadium", "stadio", "sleep", "schlaf", "sommeil"}
_AFTER_STAGE_WORD = {"0": "wake", "1": "n1", "2": "n2", "3": "n3", "4": "n3", "34": "n3"}
_AFTER_STAGE_WORD |= {"i": "n1", "ii": "n2", "iii": "n3", "iv": "n3"}

CODINGS = {
    "aasm": "0=wake 1=n1 2=n2 3=n3 4=rem -1=unscored -2=unscored",
    "rk": "0=wake 1=n1 2=n2 3=n3 4=n3 5=rem 6=unscored 9=unscored -1=unscored",
    "dualsleep": "81=wake 82=n1 83=n2 84=n3 85=rem 86=unscored",
    "sleep=1": "0=wake 1=sleep -1=unscored",
    "wake=1": "0=sleep 1=wake -1=unscored",
}
_ALIASES = {"yasa": "aasm", "dreem": "aasm", "nsrr": "rk", "walch": "rk", "r&k": "rk"}
_ENTRY = re.compile(r"\s*([^=:,;|]{1,40}?)\s*[=:]\s*([\w?-]+)\s*[,;|]?")

Coding = Mapping[str, str]
"""From a file's own code or name, as `_key` spells it, to a stage."""


def stage_of(label: str, coding: Coding | None = None) -> str | None:
    """The stage that a label names. None for other text, and for a number outside `coding`."""
    if coding and _key(label) in coding:
        return coding[_key(label)]
    if len(label) > 64 or is_number(label):
        return None
    if label.strip() in ("?", "-") or fold(label) == "sleep stage":
        return UNSCORED
    words = re.sub(r"^(sleep)?stage", "stage ", fold(re.sub(r"\|\d+$", "", label))).split()
    bare = "".join(word for word in words if word not in _STAGE_WORDS)
    if bare in _AFTER_STAGE_WORD and _STAGE_WORDS.intersection(words):
        return _AFTER_STAGE_WORD[bare]
    return _STAGE_OF.get(bare or "".join(words))


def stages_of(labels: list[str], coding: Coding | None) -> list[str | None]:
    """`stage_of` for a column. Among R&K letters such as W and R, 1 to 4 are names as well."""
    known = {label: stage_of(label, coding) for label in set(labels)}
    if not coding and "wake" not in known.values():  # A is then as likely awake as artefact
        known |= {label: None for label in known if fold(label) == "a"}
    digits = {label for label, stage in known.items() if stage is None and is_number(label)}
    if not coding and "wake" in known.values() and digits <= set("1234"):
        has_rem = "rem" in known.values()
        known |= {digit: _AFTER_STAGE_WORD[digit] for digit in digits if has_rem or digit != "4"}
    return [known[label] if label else UNSCORED for label in labels]


def unknown_stage(label: str, coding: Coding | None) -> str:
    """The cause and remedy for a label that `stage_of` does not know."""
    if is_number(label) and not coding:
        return (
            f"the stage {label} is a bare number, which labs use in different ways. Name the "
            "coding in the manifest's column coding: aasm (4 is REM), rk (5 is REM), or a list "
            "such as 0=wake 1=sleep."
        )
    return (
        f"{label[:40]!r} is no known sleep stage. Correct it, or say what it means in the "
        f"manifest's column coding, as in {label[:40]}=wake."
    )


def parse_coding(coding: str | None) -> Coding | None:
    """A coding by its name, or from a list such as `0=wake 1=sleep`."""
    if not coding:
        return None
    name = coding.strip().lower()
    listed = CODINGS.get(_ALIASES.get(name, name), coding)
    entries = {_key(code): stage_of(stage) for code, stage in _ENTRY.findall(listed)}
    if not entries or None in entries.values() or _ENTRY.sub("", listed).strip():
        raise InputError(
            f"the coding {coding!r} is unknown. Give one of {', '.join(CODINGS)}, or a list such "
            f"as 0=wake 1=sleep with the stages {', '.join(STAGES)} or unscored."
        )
    return {code: stage for code, stage in entries.items() if stage is not None}


def legend(comments: str) -> Coding | None:
    """The coding that a file states in its comments, such as `0: Wake, 1: N1`."""
    pairs = re.findall(r"(?<![\w:.])(-?\d{1,2}) ?[:=] ?([A-Za-z][\w-]*)", comments)
    entries = {_key(code): stage for code, name in pairs if (stage := stage_of(name)) is not None}
    return entries if len(entries) > 1 else None


def _key(label: str) -> str:
    return f"{to_number(label):g}" if is_number(label) else fold(label)
