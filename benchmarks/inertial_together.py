"""The optical and the inertial suit on the warm-up that both saw: each alone, and together.

python benchmarks/inertial_together.py SHARED_FOLDER [trunk|limb ...]
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from second_skin.body.rotations import about_vertical, from_quaternion, heading_of, inverse
from second_skin.body.skeleton import BONE_INDEX
from second_skin.retarget.humanoid import read_humanoid_bvh
from second_skin.sensors.optical.files import read_suit

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from support.inertial import bone_degrees, darkened

HIDDEN = slice(500, 1000)  # cycles: 8 to 16 s
ARM = [BONE_INDEX[name] for name in ("LeftArm", "LeftForeArm", "LeftHand")]
COMMAND = Path(sys.executable).parent / "second-skin"


def run(*arguments):
    return subprocess.run(list(map(str, arguments)), check=True, capture_output=True, text=True).stdout


def measure(shared, inputs, options, output, is_placed):
    warm_up = shared / "captures/studio/warm-up"
    run(COMMAND, "solve", *inputs, *options, "-o", output)
    scorer = [sys.executable, "-B", shared / "tools/score.py", "motion", output, warm_up]
    figures = json.loads(run(*scorer, *["--align"] * (not is_placed)))
    clip, truth = read_humanoid_bvh(output), np.load(warm_up / "truth.npz")
    turns, positions = (
        from_quaternion(truth["quaternions_xyzw"][..., [3, 0, 1, 2]].astype(float)),
        truth["positions"],
    )
    joints, rotations = clip.joints(), clip.rotations
    if not is_placed:  # it knows no stage, so it is put on the truth in the T-pose
        turn = about_vertical(heading_of((turns[100] @ inverse(rotations[100])).sum(0)))
        joints, rotations = (joints - joints[100, 0]) @ turn.T + positions[100, 0], turn @ rotations
    hips = 1000 * np.linalg.norm(joints[:, 0] - positions[:, 0], axis=1)
    headings = np.degrees(heading_of(rotations[:, 0] @ inverse(turns[:, 0])))
    wrist = 1000 * np.linalg.norm(joints[HIDDEN, ARM[2]] - positions[HIDDEN, ARM[2]], axis=1)
    own = {"hips_mm": hips[10:], "last_hips_mm": hips[-125:], "heading_deg": headings[10:]}
    own |= {"last_heading_deg": headings[-125:], "wrist_mm": wrist}
    figures |= {name: np.sqrt(np.mean(errors**2)) for name, errors in own.items()}
    figures["arm_deg"] = bone_degrees(rotations[HIDDEN], turns[HIDDEN], ARM)
    return {name: round(float(value), 1) for name, value in figures.items() if name != "p99_mm"}


def main(shared, folder, cases):
    captures = shared / "captures"
    studio, layout = captures / "studio", captures / "suit-full-body.csv"
    inertial, nodes = (
        studio / "warm-up-other-sensors/inertial.csv",
        ["--suit", captures / "suit-inertial.csv"],
    )
    optical = ["--stage", studio / "stage.csv", "--suit", layout]
    run(COMMAND, "calibrate", "performer", studio / "warm-up", *optical, "-o", folder / "performer.json")
    performer, tags = ["--performer", folder / "performer.json"], read_suit(layout).tag_count
    dark = {"trunk": (range(1, tags), slice(None)), "limb": ([1], HIDDEN)}
    runs = {"inertial alone": ([inertial], nodes, False)}
    for case in cases:
        capture = darkened(studio / "warm-up", folder / case, *dark[case])
        runs[f"{case}: optical alone"] = [capture], optical, True
        runs[f"{case}: together"] = [capture, inertial], optical + nodes, True
    for name, (inputs, options, is_placed) in runs.items():
        figures = measure(shared, inputs, [*options, *performer, "--live"], folder / "out.bvh", is_placed)
        print(f"{name:22}", figures, flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(sys.argv[1]), Path(scratch), sys.argv[2:] or ["trunk", "limb"])
