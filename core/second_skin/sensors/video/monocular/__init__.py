"""From one camera's keypoints to a body that stands on a floor, offline and live."""
