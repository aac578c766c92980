"""The videos of a take, behind the character."""

from typing import Any

import bpy

from second_skin.errors import SecondSkinError
from second_skin.files.library import Library

from .. import preferences
from ..live import character, origin, take_list
from ..live.job import Job
from ..rig.scene import scene_fps
from ..settings import rig as rig_settings
from .base import Operator, has_armature, has_take, idle


def _first_frame(armature: bpy.types.Object, bake: origin.Bake, fps: float) -> int:
    """The scene's frame of its first key. Refuses keys that no longer show the take's own instants."""
    baked, (first, last) = bake.origin, bake.action.curve_frame_range[:]
    strips = [strip for strip in origin.playing_strips(armature) if strip.action == bake.action]
    is_retimed = abs(last - first - baked.frames) > 0.01 or abs(baked.scene_fps - fps) > 1e-4
    if strips and bake.action != origin.active_action(armature):
        strip = strips[0]
        is_retimed |= abs(strip.scale - 1) > 1e-4 or strip.use_reverse or strip.use_animated_time
        first += strip.frame_start - strip.action_frame_start
    if is_retimed or not baked.recipe or baked.recipe.loops or baked.recipe.edits.get("mirror"):
        raise SecondSkinError(
            f"'{bake.action.name}' is retimed, looped or mirrored, so the video would not match it. "
            "Bake the take plainly."
        )
    return round(first)


class ShowVideo(Operator):
    """Add each camera that filmed the selected take, with its video behind the character"""

    bl_idname = "second_skin.show_video"
    bl_label = "Show Video"
    bl_options = {"UNDO"}
    requires = (has_take, has_armature, idle)

    def run(self, context: bpy.types.Context) -> Job:
        from second_skin.pipeline.backdrops import make_backdrops

        from ..rig.armature import retargeter_for
        from ..scenery import backdrop

        armature, take = character.require(context), take_list.highlighted(context)
        assert take
        playing, fps = origin.playing_actions(armature), scene_fps(context.scene)
        bake = next((each for each in origin.bakes_of(armature, take) if each.action in playing), None)
        if bake is None:
            raise SecondSkinError(f"The armature does not play {take.name}. Bake it first.")
        first, start, frames = _first_frame(armature, bake, fps), bake.origin.start, bake.origin.frames
        context.evaluated_depsgraph_get()
        options = rig_settings.retarget_options(armature)
        retargeter = retargeter_for(armature, options)
        library = Library(preferences.user_folder() / "backdrops", ".avi")

        def finish(made: Any) -> str:
            backdrops, skeleton = made
            scene, to_world = bpy.context.scene, retargeter.stage_to_world(skeleton)
            backdrop.remove_video_cameras(scene, take.identity)
            cameras = []
            for each in backdrops:
                cameras.append(
                    backdrop.add_video_camera(
                        scene, each.name, take.identity, each.camera, each.size, to_world
                    )
                )
                backdrop.show_movie(cameras[-1], each.movie, first)
            backdrop.look_through(bpy.context, cameras[0])
            stays = " The character is set to stay in place, so it will not follow the performer."
            names = ", ".join(camera.name for camera in cameras)
            return f"Added a camera for {names}.{stays * (options.root_motion == 'in_place')}"

        if armature.matrix_world.is_negative:
            raise SecondSkinError(f"{armature.name} has a negative scale, so it mirrors the video. Apply it.")
        return Job(
            "Preparing the video",
            lambda job: make_backdrops(take.path, library, start, fps, round(frames) + 1, job.progress),
            finish,
        )


CLASSES = (ShowVideo,)
