"""Other recorders' files, written here from their layouts."""

import contextlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from second_skin.errors import SecondSkinError
from second_skin.sensors.base import Layouts
from second_skin.sensors.kinect.files import is_kinect_text, parse_kinect
from second_skin.sensors.kinect.joints import NAMES
from second_skin.sensors.kinect.sensor import KinectSensor
from support.kinect import as_text, motion, views

FRAMES = views(motion(1, 1.2)).round(4)
OTHER = FRAMES + np.array([1, 0, 0, 0])
AZURE = {
    "PELVIS": "SpineBase",
    "SPINE_CHEST": "SpineMid",
    "NECK": "Neck",
    "NOSE": "Head",
    **{f"{ours}_{side}".upper(): ours + side for side in ("Left", "Right") for ours in (
        "Shoulder", "Elbow", "Wrist", "Hand", "HandTip", "Thumb", "Hip", "Knee", "Ankle", "Foot")},
    **dict.fromkeys(["CLAVICLE_LEFT", "CLAVICLE_RIGHT"], "SpineShoulder"),
    **dict.fromkeys(["EAR_LEFT", "EAR_RIGHT"], "Head"),
}  # fmt: skip


def stamped(stamps):
    return "".join(f"{stamp},{row}\n" for stamp, row in zip(stamps, as_text(FRAMES).split(), strict=False))


def azure(rows, spelling="{} ({})", axes=(-1000, -1000, 1000)):
    """Each row is a time in microseconds, a body's id and a frame."""
    lines = [["timestamp", "body_idx", *(spelling.format(name, field) for name in AZURE for field in "cxyz")]]
    for time, body, frame in rows:
        joints = frame[[NAMES.index(ours) for ours in AZURE.values()]]
        joints[list(AZURE).index("NOSE"), 2] -= 0.1
        lines.append([time, body, *np.column_stack([joints[:, 3], joints[:, :3] * axes]).round(4).ravel()])
    return "".join(";".join(map(str, line)) + "\n" for line in lines)


def ntu(crowds):
    lines = [len(crowds)]
    for crowd in crowds:
        lines.append(len(crowd))
        for identity, frame in crowd.items():
            lines += f"7205759403793110{identity} 0 1 1 1 1 0 0.02 0.05 2", 25
            lines += (f"{x} {y} {z} 277 191 1036 519 0 0 1 0 {state:.0f}" for x, y, z, state in frame)
    return "".join(f"{line}\n" for line in lines)


ROWS = [(333511 + 33333 * n, 1, frame) for n, frame in enumerate(FRAMES)]
NAMED = ",".join(f"{name}.{field}" for name in NAMES for field in ("X", "Y", "Z", "TrackingState"))
FILES = {
    "KinectReader": stamped(89810293609 + 333333 * np.arange(9)),
    "seconds": stamped((np.arange(9) / 30).round(3)),
    "a late stamp": stamped([0, 33, 90, 100, 133, 167, 200]),
    "frame numbers": stamped(range(1, 9)),
    "Azure": azure(ROWS),
    "Azure in metres with Y up": azure(ROWS, "K4ABT_JOINT_{}_pos_{}", (1, 1, 1)),
    "named": NAMED + as_text(FRAMES),
    "NTU": ntu([{1: frame} for frame in FRAMES]),
    "NTU with a new id": ntu([{1 + n // 3: frame} for n, frame in enumerate(FRAMES)]),
}


@pytest.mark.parametrize("name", FILES)
def test_each_gives_the_same_frames(name):
    recording = parse_kinect(FILES[name], "a")
    assert is_kinect_text(FILES[name][:16384])
    assert np.allclose(recording.frames, FRAMES)
    assert (recording.period, recording.remarks) == (1 / 30, ())


def test_left_handed_axes_are_put_right_and_told():
    recording = parse_kinect(azure(ROWS, axes=(-1, 1, 1)), "a")
    assert np.allclose(recording.frames, FRAMES)
    assert "left-handed" in recording.remarks[0]


def test_dropped_frames_and_a_slower_rate_keep_their_time():
    recording = parse_kinect(azure([(2 * time, *rest) for time, *rest in ROWS[:2] + ROWS[4:]]), "a")
    assert recording.period == 1 / 15
    assert not recording.frames[2:4].any()
    assert np.allclose(recording.frames[4:], FRAMES[4:])


def test_of_two_people_one_is_followed_whatever_their_order():
    crowds = [{1: FRAMES[0]}] + [{2: other, 1: own} for own, other in zip(FRAMES[1:], OTHER[1:], strict=True)]
    rows = [(33333 * n, *each) for n, crowd in enumerate(crowds) for each in crowd.items()]
    for text in ntu(crowds), azure(rows):
        assert np.allclose((first := parse_kinect(text, "a")).frames, FRAMES)
        assert "2 people" in first.remarks[0]
        assert np.allclose(parse_kinect(text, "a", 2).frames[1:], OTHER[1:])
        with pytest.raises(SecondSkinError, match="no person 3"):
            parse_kinect(text, "a", 3)


@pytest.mark.parametrize("offset", [0, 5])
def test_two_files_are_in_step_whether_or_not_they_share_a_clock(tmp_path, offset):
    """The second starts five frames late on the same clock, or at once on a clock of its own."""
    clip, paths = motion(9.5, 10.5), [tmp_path / "a.csv", tmp_path / "b.csv"]
    first, second = views(clip, -40), views(clip, 40, seed=1)[offset:]
    for path, frames, start in zip(paths, (first, second), (0, 5), strict=True):
        path.write_text(azure([(33333 * n, 1, frame) for n, frame in enumerate(frames, start)]))
    _, samples = KinectSensor.read_files(paths, Layouts())
    assert np.allclose([sample.views[1] for sample in samples[offset:]], second, atol=1e-6)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1.5," * 66, r"66 columns.*25 joints.*PELVIS \(x\)"),
        (stamped([0, 33, 20, 99]), "line 3: its time is missing or before"),
        (stamped([0, 33, 66, 1e7]), "line 4: its time jumps"),
        (stamped(["8.98103E+10"] * 5), "with all their digits"),
        (azure(ROWS).replace("KNEE_LEFT (y)", "?"), "no column for the y of kneeleft"),
        (azure(ROWS).replace("HIP_LEFT", "?"), "no columns of x, y and z for HipLeft"),
        (azure(ROWS).replace("(c)", "(w)"), "orientations"),
        (azure(ROWS).replace(";2.0;", ";7;", 1), r"line 2: PELVIS \(c\) is 7"),
        (azure(ROWS).replace(";2.0;", ";", 1), "line 2: .* values for"),
        (FILES["NTU"].rsplit("\n", 3)[0], "cut short"),
        ("2" + FILES["NTU"][1:], "more frames than"),
    ],
    ids=range(11),
)
def test_a_bad_file_is_refused_with_the_cause(text, message):
    assert is_kinect_text(text)
    with pytest.raises(SecondSkinError, match=message):
        parse_kinect(text, "a")


@given(
    st.sampled_from(["KinectReader", "Azure", "NTU"]),
    st.floats(0, 1),
    st.integers(0, 30),
    st.text(max_size=9),
)
def test_any_damage_gives_frames_or_an_error(name, fraction, length, junk):
    text, start = FILES[name], round(fraction * len(FILES[name]))
    with contextlib.suppress(SecondSkinError):
        assert np.isfinite(parse_kinect(text[:start] + junk + text[start + length :], "a").frames).all()
