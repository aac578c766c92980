"""Where on a body the markers of the common sets are stuck, and the names that they go by."""

import re
from dataclasses import dataclass, replace
from itertools import permutations

import numpy as np

from second_skin.body.skeleton import BONE_INDEX, BONE_NAMES

Triple = tuple[float, float, float]
ANYWHERE = (0.06, 0.06, 0.06)  # m, the sigma of a marker of which only the bone is known
FOUND = (0.03, 0.03, 0.03)  # m, of one that was found on a bone's skin, at no landmark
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

    @property
    def is_keypoint(self) -> bool:
        return self.name.endswith("CENTRE")


# Names, bone, position and sigma in mm: X to the left, Y back, Z up. The palms face down, so the outer side
# of an elbow is on top. A marker's centre is about 9 mm off the skin. The pelvis is upright when its four
# iliac spines are level, as gait laboratories have it. CLA is no name for the collarbone, since Plug-in
# Gait computes a point of that name.
_MIDDLE = (
    ("SACR SACRUM S2 VSACRAL VSAC SACRAL PSIS", "Hips", (0, 139, 1003), (4, 14, 4)),
    ("L5 LV5 L5SPINALPROCESS", "Hips", (0, 125, 1040), (4, 14, 20)),
    ("C7 CV7 C7SPINALPROCESS", "Spine1", (0, 85, 1505), (4, 10, 12)),
    ("T2 TV2", "Spine1", (0, 108, 1460), (4, 12, 20)),
    ("T8 T7 TV7 TV8 T8SPINALPROCESS", "Spine1", (0, 130, 1320), (4, 14, 30)),
    ("T10 TV10", "Spine1", (0, 125, 1265), (4, 14, 35)),
    ("CLAV SJN IJ MAN MANUBRIUM", "Spine1", (0, -62, 1435), (4, 10, 14)),
    ("STRN STERNUM SXS XIPH PX", "Spine1", (0, -118, 1280), (4, 16, 35)),
    ("TOPHEAD TOPOFHEAD ARIEL", "Head", (0, 0, 1762), (10, 25, 10)),
    ("FRONTHEAD", "Head", (0, -105, 1695), (10, 10, 18)),
    ("REARHEAD BACKHEAD BACKOFHEAD", "Head", (0, 105, 1675), (10, 10, 18)),
    ("NOSE", "Head", (0, -105, 1620), (4, 12, 12)),
)
_LEFT = (
    ("ASI ASIS IAS", "Hips", (120, -50, 1003), (25, 12, 3)),
    ("PSI PSIS IPS", "Hips", (45, 132, 1003), (12, 14, 3)),
    ("FWT WAISTFRONT WAIST", "Hips", (130, -58, 1007), (25, 18, 20)),
    ("BWT WAISTBACK", "Hips", (75, 134, 1000), (25, 18, 20)),
    ("FHD FRONTHEAD", "Head", (62, -80, 1692), (10, 10, 12)),
    ("BHD BACKHEAD", "Head", (62, 78, 1678), (10, 10, 12)),
    ("TEMPLE", "Head", (76, -50, 1665), (10, 16, 16)),
    ("EAR AURICULARIS", "Head", (80, 0, 1635), (8, 12, 12)),
    ("BAK BAC BACK", "Spine1", (80, 125, 1390), (40, 30, 50)),
    ("CLAVICLE", "Spine1", (40, -58, 1445), (30, 14, 14)),
    ("SHO SHOULDER SHOULD SHOULDERTOP ACROMIUM ACROMION ACR CAJ", "Shoulder", (172, 20, 1482), (8, 8, 6)),
    ("UPA BICEPS BICEP UPARM UARMHIGH", "Arm", (330, 20, 1470), (60, 50, 50)),
    ("ELB ELBOW LEL HLE ELBOWLAT ELBOWOUT LELBOW EPILAT ARMLATEPICONDYLE", "Arm", (470, 20, 1474), (4, 4, 4)),
    ("MEP MELB ELBM HME ELBOWMED MELBOW EPIMED ARMMEDEPICONDYLE", "Arm", (470, 20, 1386), (4, 6, 4)),
    ("FRM FRA FOREARM", "ForeArm", (600, 20, 1460), (60, 40, 40)),
    ("WRA RSP WRISTLAT WRISTIN WRISTRAD LWRIST RADIALSTYLOID", "ForeArm", (724, -18, 1458), (4, 14, 5)),
    ("WRB USP WRISTMED WRISTOUT WRISTULNA MWRIST ULNARSTYLOID", "ForeArm", (724, 58, 1458), (4, 14, 5)),
    ("WRIST WRI WR WRISTTOP", "ForeArm", (724, 20, 1460), (4, 6, 5)),
    ("FIN HM2 HAND", "Hand", (808, 12, 1455), (14, 8, 5)),
    ("GT GTR HIP FTC TROCHANTER GREATERTROCHANTER", "UpLeg", (178, 5, 910), (16, 16, 20)),
    ("THI THIGH", "UpLeg", (170, 0, 690), (50, 50, 90)),
    ("KNE KNEE FLE KNEELAT KNEEOUT LEPI LATCON LFC KNEELATEPICONDYLE", "UpLeg", (148, 0, 500), (4, 2, 4)),
    ("KNM MKN KNEM FME KNEEMED MKNEE MEPI MFC KNEEMEDEPICONDYLE", "UpLeg", (32, 0, 500), (4, 6, 6)),
    ("FAX HFB FIBULAHEAD", "Leg", (145, 18, 445), (8, 12, 14)),
    ("TTC TUB TIBIALTUB", "Leg", (95, -58, 430), (10, 8, 16)),
    ("TIB SHN SHANK SHIN", "Leg", (140, -10, 280), (50, 50, 80)),
    ("ANK ANKLE FAL ANKLELAT ANKLEOUT LMAL LATMAL LATMALLEOLUS", "Leg", (131, 16, 78), (4, 6, 4)),
    ("MED MMA ANKM TAM ANKLEMED MANKLE MMAL MEDMAL MEDMALLEOLUS", "Leg", (49, -16, 84), (4, 6, 4)),
    ("HEE HEEL FCC CALC HEELFOOT", "Foot", (90, 66, 46), (5, 6, 12)),
    ("TOE FM2", "Foot", (90, -135, 46), (6, 25, 6)),
    ("MT5 FM5 VMH TOELAT TOEOUT 5META META5 FIFTHMETATARSAL", "Foot", (140, -100, 30), (10, 20, 8)),
    ("MT1 FM1 FMH TOEMED TOEIN 1META META1 FIRSTMETATARSAL", "Foot", (48, -125, 36), (10, 20, 8)),
    ("TOETIP BIGTOE", "Foot", (80, -190, 32), (14, 15, 8)),
    ("SMALLTOE", "Foot", (130, -155, 26), (10, 15, 8)),
    # A pose network's keypoints lie inside the joints.
    ("SHOULDERCENTRE", "Shoulder", (180, 20, 1430), (12, 12, 12)),
    ("ELBOWCENTRE", "Arm", (470, 20, 1430), (10, 10, 10)),
    ("WRISTCENTRE", "ForeArm", (730, 20, 1430), (10, 10, 10)),
    ("HIPCENTRE", "Hips", (90, 0, 920), (12, 12, 12)),
    ("KNEECENTRE", "UpLeg", (90, 0, 500), (10, 10, 10)),
    ("ANKLECENTRE", "Leg", (90, 0, 80), (10, 10, 10)),
)
_ODDS = {
    2.5: {"ASI", "SHO", "ELB", "KNE", "ANK", "HEE", "TOE"},
    1.0: {"C7", "T10", "CLAV", "STRN", "PSI", "FHD", "BHD", "WRA", "WRB", "FIN"},
    0.4: {"SACR", "TOPHEAD", "FRONTHEAD", "REARHEAD", "WRIST", "MT5", "MT1", "KNM", "MED", "FWT", "BWT"},
}
_ACROSS = {"WRA": "WRB", "WRB": "WRA"}
_RARE = 0.06
# Numbered markers of a cluster, which may be anywhere on their bone, by the landmark that they resemble.
_CLUSTERS = dict.fromkeys(("TH", "THI", "THIGH"), "THI") | dict.fromkeys(("SH", "SK", "TIB", "SHANK"), "TIB")
_CLUSTER = re.compile(rf"([LR])({'|'.join(_CLUSTERS)})(\d|UPPER|FRONT|REAR|AP|AD)")
_WORD = re.compile(r"[A-Z]?[a-z]+\d*|[A-Z\d]+(?![a-z])|\d+")
# Xsens starts a name with p, BTS writes the sides as Rx and Lx, and OpenCap ends a name with study.
_SPELLINGS = {"p": "", "study": "", "Rx": "R", "Lx": "L"}
_SHORTENED = {"LEFT": "L", "RIGHT": "R", "LATERAL": "LAT", "MEDIAL": "MED"}
_MOST_WORDS = 4  # that are tried in every order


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


def odds_of(landmark: Landmark) -> float:
    """That a set which covers its part of the body has a marker there."""
    return next((odds for odds, names in _ODDS.items() if {landmark.name, landmark.name[1:]} & names), _RARE)


def across_wrist(landmark: Landmark) -> Landmark | None:
    """The other marker of a wrist's pair. Laboratories do not agree on which of them is lateral."""
    name = _ACROSS.get(landmark.name[1:]) if LANDMARKS.get(landmark.name) == landmark else None
    return LANDMARKS[landmark.name[0] + name] if name else None


def partner_of(landmark: Landmark) -> Landmark:
    """The one that it is seldom worn without: across the wrist, or else across the body. It may be itself."""
    side, name = landmark.name[:1], landmark.name[1:]
    if LANDMARKS.get(landmark.name) != landmark or not landmark.position[0]:
        return landmark
    return across_wrist(landmark) or LANDMARKS[{"L": "R", "R": "L"}[side] + name]


def plain_name(label: str, bone: int) -> str:
    """For a marker that is on that bone at no landmark, and must not be taken for one."""
    name = label.rpartition(":")[2]
    landmark = landmark_named(name)
    is_plain = landmark is None or (landmark.is_loose and landmark.bone == bone)
    return name if is_plain else f"{name}_{BONE_NAMES[bone]}"


def landmark_named(label: str) -> Landmark | None:
    """Whatever its case, punctuation and order of words."""
    words = [_SPELLINGS.get(word, word).upper() for word in _WORD.findall(label)]
    words = [re.sub("|".join(_SHORTENED), lambda word: _SHORTENED[word[0]], word) for word in words if word]
    for key in map("".join, permutations(words) if len(words) <= _MOST_WORDS else [words]):
        if cluster := _CLUSTER.fullmatch(key):
            return replace(LANDMARKS[cluster[1] + _CLUSTERS[cluster[2]]], name=key)
        if landmark := LANDMARKS.get(key):
            return landmark
    return None
