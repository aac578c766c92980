"""A clip as a mirror on the stage's centre line shows it."""

import re

import numpy as np

from second_skin.body.bones import mirrored_name
from second_skin.body.detail import Detail, DetailSkeleton
from second_skin.body.face_names import standard_shapes
from second_skin.body.motion import Clip
from second_skin.body.skeleton import MIRRORS, Skeleton

_FLIP = np.array([-1.0, 1.0, 1.0])
_FLIP_ROTATION = np.outer(_FLIP, _FLIP)
_SIDE = re.compile(
    r"Left(?![a-z])|Right(?![a-z])|(?<![A-Z])(?:LEFT|RIGHT)(?![A-Z])|(?<![A-Za-z])(?:left|right)(?![a-z])"
    r"|(?<![A-Z])[LR](?![A-Za-z])|(?<![A-Za-z])[lr](?![A-Za-z])"
)
_VISEME = re.compile(r"((.*[\W_])?(v|vis|viseme|phoneme)[\W_])?[lr]", re.IGNORECASE)  # a sound, not a side
_TWINS = {"Left": "Right", "LEFT": "RIGHT", "left": "right", "L": "R", "l": "r"}
_TWINS |= {right: left for left, right in _TWINS.items()}


def mirrored_shape(name: str) -> str:
    """In its own spelling, unless that runs its side into a word: then as the standard spells it."""
    twin = name if _VISEME.fullmatch(name) else _SIDE.sub(lambda side: _TWINS[side[0]], name)
    for shape in map(mirrored_name, standard_shapes([name])):
        if shape not in standard_shapes([twin]):
            return shape
    return twin


def mirrored(clip: Clip) -> Clip:
    """The proportions change sides too, or a body with one longer leg would miss the floor."""
    return Clip(
        Skeleton(clip.skeleton.heads[MIRRORS] * _FLIP, clip.skeleton.tails[MIRRORS] * _FLIP),
        clip.roots * _FLIP,
        clip.rotations[:, MIRRORS] * _FLIP_ROTATION,
        clip.confidence[:, MIRRORS],
        clip.frame_time,
        clip.detail and _mirrored_detail(clip.detail),
    )


def _mirrored_detail(detail: Detail) -> Detail:
    rest = detail.skeleton
    return Detail(
        DetailSkeleton(tuple(map(mirrored_name, rest.names)), rest.heads * _FLIP, rest.tails * _FLIP),
        detail.rotations * _FLIP_ROTATION,
        tuple(map(mirrored_shape, detail.shapes)),
        detail.weights,
    )
