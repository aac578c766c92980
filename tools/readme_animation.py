"""Renders the .blend that `second-skin demo` wrote as the README's looping picture."""

import argparse
import tempfile
from pathlib import Path
from typing import Any

import bpy
from PIL import Image

from second_skin.files.disk import replacing
from second_skin_addon.scenery.picture import prepare_render

_WIDTH, _HEIGHT = 420, 340
_FRAME_STEP = 2
_LIMIT = 1_000_000  # bytes
_QUALITIES = (85, 78, 70, 60, 50, 35)


def _render_frames(blend: Path, folder: Path) -> float:
    """Returns the seconds from one picture to the next."""
    bpy.ops.wm.open_mainfile(filepath=str(blend))
    scene: Any = bpy.context.scene
    prepare_render(scene, _WIDTH, _HEIGHT, samples=4)
    scene.cycles.denoising_quality = "FAST"
    scene.camera.data.lens = 52
    scene.frame_end -= 1  # the last frame is the first again
    scene.frame_step = _FRAME_STEP
    scene.render.use_persistent_data = True
    scene.render.filepath = str(folder / "frame")
    bpy.ops.render.render(animation=True)
    return float(_FRAME_STEP * scene.render.fps_base / scene.render.fps)


def _write_loop(frames: list[Image.Image], frame_time: float, path: Path) -> None:
    """At the best quality that fits the limit."""
    durations = [
        round(1000 * frame_time * (n + 1)) - round(1000 * frame_time * n) for n in range(len(frames))
    ]
    with replacing(path) as draft:
        for quality in _QUALITIES:
            frames[0].save(
                draft, save_all=True, append_images=frames[1:], duration=durations, quality=quality
            )
            if draft.stat().st_size < _LIMIT:
                return
        raise SystemExit(
            f"{path}: {len(frames)} frames do not fit in {_LIMIT} bytes. Render fewer or smaller."
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("blend", type=Path, help="what `second-skin demo` wrote")
    parser.add_argument(
        "-o", "--output", type=Path, default=Path(__file__).parents[1] / "docs/images/demo.webp"
    )
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        frame_time = _render_frames(arguments.blend.resolve(), Path(folder))
        frames = [Image.open(path).convert("RGB") for path in sorted(Path(folder).glob("*.png"))]
    _write_loop(frames, frame_time, arguments.output)


if __name__ == "__main__":
    main()
