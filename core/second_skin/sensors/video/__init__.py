"""Ordinary video, with nothing on the body: from pictures to keypoints, and from those to planes."""
