"""Corrections made while live: refitting a knocked projector, and placing a joint."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from itertools import islice

import bpy
from bpy.props import EnumProperty, IntProperty, StringProperty

from second_skin.body.bones import BONE_INDEX, BONE_NAMES
from second_skin.body.labels import joint_label
from second_skin.errors import SecondSkinError

from .. import jobs, late, session, settings
from .base import DialogOperator, Operator, live, not_connected
from .calibration import adopt_performer, calibration_obstacle, get_into_t_pose
from .stage import tool_cycles

_REFIT = 10.0  # s of motion
_HOLD = 1.0  # s for which a joint is held


def knocked() -> tuple[int, ...]:
    suit = session.current.suit if session.current else None
    return suit.state.watch.troubles.knocked if suit else ()


class RefitProjectors(Operator):
    """Find the moved projectors again from ten seconds of the performer walking about and reaching"""

    bl_idname = "second_skin.refit_projectors"
    bl_label = "Refit from Motion"
    bl_options = {"UNDO"}

    @classmethod
    def obstacle(cls, context: bpy.types.Context) -> str:
        return calibration_obstacle() or ("" if knocked() else "No projector has moved.")

    def run(self, context: bpy.types.Context) -> jobs.Job:
        loop, projectors = live().loop, knocked()
        optical = live().require_suit()

        def work(job: jobs.Job) -> tuple[late.Stage, list[float]]:
            job.label = "Walk about and reach"
            codes = late.collect(loop, _REFIT, job.progress)
            job.label = "Fitting"
            return late.refit_projectors(
                codes, optical.stage, optical.suit, loop.performer, projectors, job.progress
            )

        def finish(result: tuple[late.Stage, list[float]]) -> str:
            stage, errors = result
            name = late.sources.save_stage(settings.of(bpy.context), optical.stage_name, stage)
            with loop.paused():
                optical.use_stage(stage, name)
            fits = (f"projector {k} to {error:.1f} mm" for k, error in zip(projectors, errors, strict=True))
            return f"Refitted {', '.join(fits)}."

        return jobs.Job(self.bl_label, work, finish)


class KnockProjector(Operator):
    """Turn one of the virtual ring's tripods by a degree, to see how that is noticed and mended"""

    bl_idname = "second_skin.knock_projector"
    bl_label = "Knock a Tripod"
    projector: IntProperty(name="Projector", description="One of those on the tripod", min=0, max=15)

    @classmethod
    def obstacle(cls, context: bpy.types.Context) -> str:
        return not_connected() or (
            "" if live().virtual else "Only the virtual ring can be knocked from here."
        )

    def run(self, context: bpy.types.Context) -> str:
        if source := live().virtual:
            source.knock(self.projector)
        return ""


def _uncalibrated() -> str:
    return calibration_obstacle() or ("" if live().loop.performer else "Press Calibrate first.")


def _calibrated() -> "late.Performer":
    return live().loop.performer or live().require_suit().suit.layout()


class PlaceJoint(DialogOperator):
    """Say yourself where a joint is, while the performer holds it still. Later calibrations keep to that"""

    bl_idname = "second_skin.place_joint"
    bl_label = "Place a Joint"
    bone: EnumProperty(
        name="Joint",
        description="The joint to place",
        items=[(name, joint_label(name), "") for name in BONE_NAMES],
        default="LeftForeArm",
    )
    detectors: StringProperty(
        name="Detectors",
        description="Use the centre of these, such as 1:10, 1:11, 1:12. When empty, the tongs",
    )

    @classmethod
    def obstacle(cls, context: bpy.types.Context) -> str:
        return _uncalibrated()

    def run(self, context: bpy.types.Context) -> jobs.Job:
        connection, chosen, bone, names = (
            live(),
            settings.of(context),
            BONE_INDEX[self.bone],
            self.detectors.strip(),
        )
        optical, wait, path = connection.require_suit(), chosen.countdown, late.sources.performer_path(chosen)
        wearer = _calibrated()
        if not names and (obstacle := late.sources.tool_obstacle(chosen)):
            raise SecondSkinError(f"{obstacle} Or list detectors, and do without tongs.")
        open_port = (
            partial(connection.virtual.tongs, bone)
            if connection.virtual
            else late.sources.serial_tool(chosen)
        )

        def work(job: jobs.Job) -> late.Performer:
            get_into_t_pose(connection, job, wait, 2 * _HOLD, "Hold still")
            tongs = islice(tool_cycles(job, open_port), 0 if names else round(_HOLD / optical.stage.period))
            with ThreadPoolExecutor(1, "second-skin-tongs") as executor:
                tips = executor.submit(list, tongs)
                codes = late.collect(connection.loop, _HOLD, job.progress)
            pose = late.placing.held_pose(
                late.solve_codes(codes, optical.stage, optical.suit, wearer, live=True), bone
            )
            if names:
                position = late.placing.detectors_centre(names, wearer, pose)
            else:
                position = late.placing.tongs_centre(late.np.array(tips.result()), optical.stage)
            return late.placing.place_joint(wearer, pose, bone, position)

        def finish(performer: late.Performer) -> str:
            adopt_performer(connection, path, performer)
            return f"Placed the {joint_label(BONE_NAMES[bone]).lower()}."

        return jobs.Job(self.bl_label, work, finish)


class ForgetJoints(Operator):
    """Let the next calibration fit every joint freely. Do this when the suit has been put on anew"""

    bl_idname = "second_skin.forget_joints"
    bl_label = "Forget Placed Joints"

    @classmethod
    def obstacle(cls, context: bpy.types.Context) -> str:
        return _uncalibrated()

    def run(self, context: bpy.types.Context) -> str:
        path = late.sources.performer_path(settings.of(context))
        adopt_performer(live(), path, replace(_calibrated(), placed=()))
        return "Calibrate again to fit those joints freely."


CLASSES = (RefitProjectors, KnockProjector, PlaceJoint, ForgetJoints)
