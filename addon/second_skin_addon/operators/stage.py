"""Calibrating a stage with a wand or a grid, checking a mask, and planning a ring."""

from collections.abc import Callable, Iterator
from contextlib import closing
from functools import partial

import bpy
from bpy.props import EnumProperty

from second_skin.arrays import Codes
from second_skin.errors import SecondSkinError

from .. import jobs, late, preferences, settings
from .base import Operator, still_connected

LEVELS = ("LOW", "HIGH")


def tool_cycles(job: jobs.Job, open_port: "Callable[[], late.Port]") -> Iterator[Codes]:
    """What the calibration tool's tag reads, until the job is cancelled."""
    with closing(open_port()) as port:
        yield from late.listen(port, lambda: job.progress(job.fraction))


def _keep(fit: "late.StageFit") -> str:
    verdict = late.instruments.shown.verdict = late.describe_stage_fit(fit)
    chosen = settings.of(bpy.context)
    name = late.sources.save_stage(chosen, chosen.calibration.new_name, fit.stage)
    return f"Saved the stage {name}. {verdict[0]}"


class _ToolOperator(Operator):
    @classmethod
    def obstacle(cls, context: bpy.types.Context) -> str:
        return still_connected() or late.sources.tool_obstacle(settings.of(context)) or jobs.obstacle()


class CalibrateWand(_ToolOperator):
    """Lay the square on the floor, press this, and wave the wand through the whole space, high and low"""

    bl_idname = "second_skin.calibrate_wand"
    bl_label = "Sweep the Wand"
    bl_options = {"UNDO"}

    def run(self, context: bpy.types.Context) -> jobs.Job:
        chosen = settings.of(context)
        layout, seconds, wait = chosen.calibration.wand, chosen.calibration.sweep, chosen.countdown
        open_port = late.sources.tool(chosen, partial(late.virtual.wand, layout, seconds))

        def work(job: jobs.Job) -> late.StageFit:
            job.count_down(wait, "Sweep")
            job.label, cycles = "Wave the wand", []
            try:
                for codes in tool_cycles(job, open_port):
                    late.instruments.shown.sweep = late.instruments.shown.sweep or late.SweepCoverage(
                        codes.shape[1]
                    )
                    late.instruments.shown.sweep.add(codes)
                    cycles.append(codes)
                    job.fraction = len(cycles) * codes.shape[1] * late.SLOT / seconds
                    if job.fraction >= 1:
                        break
                job.label = "Finding projectors"
                return late.calibrate_wand(late.np.array(cycles), layout, job.progress)
            finally:
                late.instruments.shown.sweep = None

        return jobs.Job(self.bl_label, work, _keep)


class CaptureGrid(_ToolOperator):
    """Set the grid at this height, press this, and turn each detector slowly all the way round"""

    bl_idname = "second_skin.capture_grid"
    bl_label = "Capture Grid"
    level: EnumProperty(
        name="Height",
        description="Where the grid stands",
        items=[("LOW", "Low", "The lowered grid"), ("HIGH", "High", "The raised grid")],
    )

    def run(self, context: bpy.types.Context) -> jobs.Job:
        chosen, level, shown = settings.of(context), LEVELS.index(self.level), late.instruments.shown
        layout = chosen.calibration.grid
        open_port = late.sources.tool(chosen, partial(late.virtual.grid, layout, level))

        def work(job: jobs.Job) -> None:
            job.open_ended = True
            for number, codes in enumerate(tool_cycles(job, open_port)):
                projectors = codes.shape[1]
                survey = shown.survey
                if survey is None or survey.layout != layout or survey.counts().shape[1] != projectors:
                    survey = shown.survey = late.GridSurvey(layout, projectors)
                if number == 0:
                    survey.clear(level)
                survey.add(level, codes)
                if number % 16 == 0:
                    job.fraction = float(survey.counts()[level].mean()) / 12
                if job.fraction >= 1 or job.done.is_set():
                    return

        return jobs.Job("Turn each detector", work, lambda _: "")


class CalibrateGrid(Operator):
    """Fit every projector to the points gathered at the two heights, and save the stage"""

    bl_idname = "second_skin.calibrate_grid"
    bl_label = "Fit the Stage"
    bl_options = {"UNDO"}

    @classmethod
    def obstacle(cls, context: bpy.types.Context) -> str:
        survey = late.instruments.shown.survey
        ready = survey is not None and survey.counts().any(1).all()
        return jobs.obstacle() if ready else "Capture the grid low, and then high."

    def run(self, context: bpy.types.Context) -> jobs.Job:
        if late.instruments.shown.survey is None:
            raise SecondSkinError(self.obstacle(context))
        readings = late.instruments.shown.survey.readings()
        late.write_grid(preferences.user_folder() / "newest grid.csv", readings)
        return jobs.Job(self.bl_label, lambda job: late.calibrate_grid(readings), _keep)


class Scope(_ToolOperator):
    """Draw one detector's code from one projector over time, to see whether the mask is aligned"""

    bl_idname = "second_skin.scope"
    bl_label = "Start the Scope"

    def run(self, context: bpy.types.Context) -> jobs.Job:
        open_port, scope = (
            late.sources.tool(settings.of(context), late.virtual.slide),
            late.instruments.shown.scope,
        )

        def work(job: jobs.Job) -> None:
            job.open_ended = True
            try:
                for codes in tool_cycles(job, open_port):
                    scope.append(codes)
                    # A script has no Done button, so it gets one screenful.
                    if job.done.is_set() or (len(scope) == scope.maxlen and not job.in_background):
                        return
            except BaseException:
                scope.clear()
                raise

        def finish(_: None) -> str:
            verdict = late.judge_trace(late.instruments.trace(bpy.context))
            scope.clear()
            return verdict

        return jobs.Job("Scope", work, finish)


class LayOutStage(Operator):
    """Add a camera for each projector of the chosen stage, or of a typical ring, for you to rearrange"""

    bl_idname = "second_skin.lay_out_stage"
    bl_label = "Lay Out as Cameras"
    bl_options = {"UNDO"}

    def run(self, context: bpy.types.Context) -> str:
        chosen = settings.of(context)
        stage = late.sources.chosen_stage(chosen)[0] if chosen.stage else late.virtual.stage()
        chosen.calibration.plan = late.planner.lay_out(context, late.Beams.of(stage))
        chosen.calibration.show_planner = True
        return ""


CLASSES = (CalibrateWand, CaptureGrid, CalibrateGrid, Scope, LayOutStage)
