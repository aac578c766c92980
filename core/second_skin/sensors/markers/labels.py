"""What the labels of a file's points say: whose each is, and where it may be."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from second_skin.arrays import Floats
from second_skin.sensors.markers.landmarks import LANDMARKS, Landmark, landmark_named
from second_skin.sensors.markers.marker_set import FEWEST_MARKERS

MarkerMap: TypeAlias = Mapping[str, Landmark | None]  # by label in lower case; None leaves a marker out
# What systems call a point that they could not name.
_UNLABELLED = re.compile(r"(.*:)?(\w*\*|unlabell?ed|unnamed|unidentified|marker|u|m)[ _-]?\d+", re.IGNORECASE)
_FRAGMENT = re.compile(r"(.+)-\d+")
# Plug-in Gait's and CGM's segment axes, joint centres and outputs, and Motion Analysis's virtual markers.
_COMPUTED = re.compile(
    r"(^|[:_])((PEL|HED|TRX|[LR](FE|TI|FO|TO|CL|HU|RA|HN))[OALP]$|[LR][HKASEW]JC|V_)"
    r"|_CGM|Angle|Force|Moment|Power|GRF|Cent(re|er)OfMass"
)
_KEYPOINT_HIPS = 0.68  # of the thigh's length, under which the hips' points are inside the body
_JOINTS = ("Shoulder", "Elbow", "Wrist", "Hip", "Knee", "Ankle")


@dataclass(frozen=True)
class Label:
    text: str
    subject: str = ""  # the prefix; empty if there is none, or too few points share it
    hint: Landmark | None = None
    is_mapped: bool = False  # the user gave the hint, or left the point out
    is_in_full: bool = False  # the map names it with its prefix
    is_ignored: bool = False  # the user left it out, or a model computed it
    is_unlabelled: bool = False  # it may be any marker, and another one later

    @property
    def name(self) -> str:
        return self.text[len(self.subject) + 1 :] if self.subject else self.text


def read_labels(texts: Sequence[str], frames: Floats, own: MarkerMap) -> list[Label]:
    """`frames` (n, points, 3), in any unit, tell a pose network's keypoints from markers."""
    labels = [_label(text, own) for text in texts]
    counts = Counter(label.subject for label in labels if not label.is_ignored)
    subjects = [subject for subject, count in counts.items() if subject and count >= FEWEST_MARKERS]
    labels = [_of_subject(label, subjects) for label in labels]
    for subject in ("", *subjects):
        points = [n for n, label in enumerate(labels) if label.subject == subject and not label.is_mapped]
        names = {re.sub(r"[ _.]", "", labels[point].name).lower(): point for point in points}
        for point, landmark in _keypoints(names, frames).items():
            labels[point] = replace(labels[point], hint=landmark)
    return labels


def _label(text: str, own: MarkerMap) -> Label:
    starts = [0, *(match.end() for match in re.finditer("[:_]", text))]
    prefix = text.rpartition(":")[0]
    for start in starts:
        if (name := text[start:].lower()) in own:
            subject = text[: max(start - 1, 0)] or prefix
            return Label(text, subject, own[name], True, start == 0, own[name] is None)
    if _COMPUTED.search(text):
        return Label(text, is_ignored=True)
    if _FRAGMENT.fullmatch(text) and _label(text.rpartition("-")[0], own).hint:
        return Label(text, is_unlabelled=True)
    for start in starts:
        if ":" not in text[start:] and (landmark := landmark_named(text[start:])):
            return Label(text, text[: max(start - 1, 0)], landmark)
    return Label(text, prefix, is_unlabelled=bool(_UNLABELLED.fullmatch(text)))


def _of_subject(label: Label, subjects: list[str]) -> Label:
    if label.subject in subjects:
        return label
    owner = next((each for each in subjects if label.text.startswith(f"{each}_")), "")
    # A rare prefix is part of the name, or a prop's: Racket:Top is not on the head.
    return replace(label, subject=owner, hint=label.hint if label.is_mapped or not label.subject else None)


def _keypoints(points: Mapping[str, int], frames: Floats) -> dict[int, Landmark]:
    """The joints' centres, if points that are plainly named after joints are those."""
    found = {
        side[0] + joint.upper(): points[name]
        for side in ("Left", "Right")
        for joint in _JOINTS
        for name in ((side + joint).lower(), (side[0] + joint).lower(), (joint + side[0]).lower())
        if name in points
    }
    if not {"LHIP", "RHIP", "LKNEE"} <= set(found):
        return {}
    gaps = frames[:, [found["RHIP"], found["LKNEE"]]] - frames[:, [found["LHIP"]]]
    widths, thighs = np.linalg.norm(gaps, axis=-1).T
    if np.sum(widths < _KEYPOINT_HIPS * thighs) <= np.sum(widths > _KEYPOINT_HIPS * thighs):
        return {}
    return {point: LANDMARKS[f"{name}CENTRE"] for name, point in found.items()}
