"""Where on a body the markers of the common sets are stuck, and the names that they go by."""

import re
from dataclasses import dataclass, replace

import numpy as np

from second_skin.body.skeleton import BONE_INDEX

Triple = tuple[float, float, float]
ANYWHERE = (0.06, 0.06, 0.06)  # m, the sigma of a marker of which only the bone is known
_LOOSE = 0.03  # m of sigma on every axis, from which a marker says nothing of where the joints are


@dataclass(frozen=True)
class Landmark:
    name: str
    bone: int  # into BONE_NAMES
    position: Triple  # m, of the marker's centre on the standard skeleton's T-pose
    sigma: Triple  # m, of that position, between people and laboratories

    @property
    def is_loose(self) -> bool:
        return min(self.sigma) >= _LOOSE


# Names, bone, position and sigma in mm: X to the left, Y back, Z up. The palms face down, so the outer side
# of an elbow is on top. A marker's centre is about 9 mm off the skin. CLA is no name for the
# collarbone, since Plug-in Gait computes a point of that name.
_MIDDLE = (
    ("SACR SACRUM S2 VSACRAL VSAC SACRAL", "Hips", (0, 118, 1012), (4, 12, 15)),
    ("C7 CV7", "Spine1", (0, 85, 1505), (4, 10, 12)),
    ("T2 TV2", "Spine1", (0, 108, 1460), (4, 12, 20)),
    ("T8 TV7 TV8", "Spine1", (0, 130, 1320), (4, 14, 30)),
    ("T10 TV10", "Spine1", (0, 125, 1265), (4, 14, 35)),
    ("CLAV SJN IJ", "Spine1", (0, -62, 1435), (4, 10, 14)),
    ("STRN STERNUM SXS XIPH", "Spine1", (0, -118, 1280), (4, 16, 35)),
    ("TOPHEAD HEADTOP ARIEL", "Head", (0, 0, 1762), (10, 25, 10)),
    ("FRONTHEAD HEADFRONT", "Head", (0, -105, 1695), (10, 10, 18)),
    ("REARHEAD HEADBACK", "Head", (0, 105, 1675), (10, 10, 18)),
)
_LEFT = (
    ("ASI ASIS IAS", "Hips", (120, -71, 992), (10, 8, 6)),
    ("PSI PSIS IPS", "Hips", (45, 109, 1023), (10, 10, 8)),
    ("FWT WAISTFRONT", "Hips", (130, -80, 995), (25, 18, 20)),
    ("BWT WAISTBACK", "Hips", (75, 112, 1020), (25, 18, 20)),
    ("FHD", "Head", (62, -80, 1692), (10, 10, 12)),
    ("BHD", "Head", (62, 78, 1678), (10, 10, 12)),
    ("BAK BAC", "Spine1", (80, 125, 1390), (40, 30, 50)),
    ("CLAVICLE", "Spine1", (40, -58, 1445), (30, 14, 14)),
    ("SHO SHOULDER ACROMIUM ACROMION ACR CAJ", "Shoulder", (172, 20, 1482), (8, 8, 6)),
    ("UPA BICEPS BICEP UPARM", "Arm", (330, 20, 1470), (60, 50, 50)),
    ("ELB ELBOW LEL HLE ELBOWLAT", "Arm", (470, 20, 1474), (4, 4, 4)),
    ("MEP MELB ELBM HME ELBOWMED MEDELBOW", "Arm", (470, 20, 1386), (4, 6, 4)),
    ("FRM FRA FOREARM", "ForeArm", (600, 20, 1460), (60, 40, 40)),
    ("WRA RSP WRISTLAT", "ForeArm", (724, -18, 1458), (4, 14, 5)),
    ("WRB USP WRISTMED", "ForeArm", (724, 58, 1458), (4, 14, 5)),
    ("WRIST WRI WR", "ForeArm", (724, 20, 1460), (4, 6, 5)),
    ("FIN HM2 HAND", "Hand", (808, 12, 1455), (14, 8, 5)),
    ("THI THIGH", "UpLeg", (170, 0, 690), (50, 50, 90)),
    ("KNE KNEE FLE KNEELAT", "UpLeg", (148, 0, 500), (4, 4, 4)),
    ("KNM MKN KNEM FME KNEEMED MEDKNEE KNEEMEDIAL", "UpLeg", (32, 0, 500), (4, 6, 6)),
    ("TIB SHN SHANK SHIN", "Leg", (140, -10, 280), (50, 50, 80)),
    ("ANK ANKLE FAL ANKLELAT", "Leg", (133, 8, 78), (4, 6, 4)),
    ("MED MMA ANKM TAM ANKLEMED MEDANKLE ANKLEMEDIAL", "Leg", (47, -8, 84), (4, 6, 4)),
    ("HEE HEEL FCC", "Foot", (90, 66, 46), (5, 6, 12)),
    ("TOE FM2", "Foot", (90, -135, 46), (6, 25, 6)),
    ("MT5 FM5 VMH TOELAT", "Foot", (140, -100, 30), (10, 20, 8)),
    ("MT1 FM1 FMH TOEMED", "Foot", (48, -125, 36), (10, 20, 8)),
    ("TOETIP", "Foot", (90, -195, 34), (10, 15, 8)),
)
# Numbered markers of a cluster, which may be anywhere on their bone, by the landmark that they resemble.
_CLUSTERS = dict.fromkeys(("TH", "THI", "THIGH"), "THI") | dict.fromkeys(("SH", "SK", "TIB", "SHANK"), "TIB")
_CLUSTER = re.compile(rf"([LR])({'|'.join(_CLUSTERS)})(\d|UPPER|FRONT|REAR|AP|AD)")


def _landmarks() -> dict[str, Landmark]:
    found: dict[str, Landmark] = {}
    for side, rows in (("", _MIDDLE), ("Left", _LEFT), ("Right", _LEFT)):
        for names, bone, position, sigma in rows:
            x, y, z = (np.array(position) / 1000).tolist()
            a, b, c = (np.array(sigma) / 1000).tolist()
            keys = [side[:1] + name for name in names.split()]
            index = BONE_INDEX[side + bone if side + bone in BONE_INDEX else bone]
            landmark = Landmark(keys[0], index, (-x if side == "Right" else x, y, z), (a, b, c))
            found |= dict.fromkeys(keys, landmark)
    return found


LANDMARKS = _landmarks()  # by every name


def landmark_named(label: str) -> Landmark | None:
    """Whatever its case and punctuation, and with the side before or after."""
    words = re.findall(r"[A-Z0-9]+", label.upper().replace("LEFT", "L").replace("RIGHT", "R"))
    if len(words) > 1 and words[-1] in ("L", "R"):
        words = words[-1:] + words[:-1]
    key = "".join(words)
    if cluster := _CLUSTER.fullmatch(key):
        return replace(LANDMARKS[cluster[1] + _CLUSTERS[cluster[2]]], name=key)
    return LANDMARKS.get(key)
