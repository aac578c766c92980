"""What to do about a doubt, which depends on the leading sensor."""

from typing import NamedTuple

from second_skin.sensors.streams.kinds import STREAM_KINDS


class Remedies(NamedTuple):
    misfit: str = "Check that each sensor is on the bone that its layout says, and calibrate again."
    hidden: str = "Keep it in view of a sensor, or trim those seconds."
    floor: str = "Calibrate again with the performer standing on the floor."


_VIEW = "Keep the whole body in view and well lit, add a camera from the side, or trim those seconds."
_WIRES = "Check its node's wire and battery."
_MOUNTING = (
    "Check each sensor's bone and mounting in the layout, and begin the take standing still and upright."
)
_SENDER = Remedies(
    "Calibrate again in the program that sends it.",
    "Check the program that sends it, and the network.",
    "Set the floor in the program that sends it.",
)
_BY_KIND = {
    "optical": Remedies(
        "Calibrate the performer, and check that the stage and the suit's layout are this take's.",
        "Check its tag, and keep it inside the ring and uncovered.",
        "Calibrate the stage again, with its square on the floor.",
    ),
    "markers": Remedies(
        "Check the labels of the markers there, and correct them in a marker map.",
        "Fill the gaps of its markers, or trim those seconds.",
        "Check the markers there, and that the laboratory's floor is at height 0.",
    ),
    "kinect": Remedies(
        "Face the Kinect with the limbs clear of the body, add a second Kinect, or trim those seconds.",
        "Keep the whole body in view of a Kinect, or trim those seconds.",
        "Keep the feet and the floor in view of a Kinect, and begin the take standing.",
    ),
    "video": Remedies(_VIEW, _VIEW, "Keep the feet in view and the camera still, and check the height."),
    "camera": Remedies("Check which LED is on which joint, and calibrate the cameras again."),
    **dict.fromkeys(STREAM_KINDS, _SENDER),
    "inertial": Remedies(_MOUNTING, _WIRES, _MOUNTING),
    "limb": Remedies(hidden=_WIRES),
}


def remedies_for(kind: str) -> Remedies:
    return _BY_KIND.get(kind, Remedies())
