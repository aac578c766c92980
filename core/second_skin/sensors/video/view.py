"""What one camera saw: the keypoints of everyone in its picture, and no pixels."""

from dataclasses import dataclass

from second_skin.arrays import Floats
from second_skin.sensors.video.close_ups import CloseUps

# BlazePose's, in its order. Left and right are the person's own.
LANDMARKS = (
    "nose",
    *(f"{side}_eye{part}" for side in ("left", "right") for part in ("_inner", "", "_outer")),
    "left_ear",
    "right_ear",
    "mouth_left",
    "mouth_right",
    *(
        f"{side}_{part}"
        for parts in ("shoulder elbow wrist pinky index thumb", "hip knee ankle heel foot_index")
        for part in parts.split()
        for side in ("left", "right")
    ),
)
LANDMARK_INDEX = {name: number for number, name in enumerate(LANDMARKS)}
# Each landmark's twin on the other side of the body.
MIRRORED = tuple(
    LANDMARK_INDEX[name.replace("left", "right") if "left" in name else name.replace("right", "left")]
    for name in LANDMARKS
)


@dataclass(frozen=True, eq=False)
class Sound:
    """How sharply the sound grows, which is what two microphones in different places agree on."""

    onsets: Floats  # (samples,) 0 or more; sample 0 is at the time of the first frame
    rate: float  # samples a second


@dataclass(frozen=True, eq=False)
class View:
    """People are in order of how much of the video they fill, so the first is the likeliest performer.

    Camera axes are x to the right, y down and z away. The picture's top left corner is at (0, 0), so the
    middle of its first pixel is at (0.5, 0.5).
    """

    name: str  # for messages
    size: tuple[int, int]  # width and height of the upright picture
    times: Floats  # (frames,) s from the first frame, rising
    pixels: Floats  # (people, frames, 33, 2); NaN where the person is absent, and maybe outside the picture
    visibility: Floats  # (people, frames, 33) 0 to 1, and 0 where the person is absent
    world: Floats  # (people, frames, 33, 3) m from between the hips, in camera axes; NaN where absent
    sound: Sound | None = None
    drift: Floats | None = None  # (frames,) pixels that the background has moved since the first frame
    detail: tuple[CloseUps | None, ...] = ()  # for each person, with a leading axis of frames; or empty
    crown: Floats | None = None  # (people, frames, 2) pixels: the top of the head and hair; NaN where unknown
