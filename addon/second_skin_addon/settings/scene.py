"""Choices saved with the scene. Names, defaults and enum numbers are part of the .blend format."""

import contextlib
from typing import TYPE_CHECKING, Any

import bpy
from bpy.props import (
    BoolProperty,
    CollectionProperty,
    EnumProperty,
    FloatProperty,
    IntProperty,
    PointerProperty,
    StringProperty,
)

from second_skin.errors import SecondSkinError
from second_skin.sensors.optical.suit import BUILT_IN_SUITS, Suit

from .. import lazy, preferences
from ..rig.versions import PATH_OPTIONS
from ..sensors.choice import SourceChoice, choices
from .animations import AnimationSettings
from .stage import StageSettings
from .tactors import CoachSettings, TactorSettings

NAME = "second_skin"
_VERSION = 1


def of(context: bpy.types.Context) -> "SceneSettings":
    found: SceneSettings = getattr(context.scene, NAME)
    return found


class TagPort(bpy.types.PropertyGroup):
    port: StringProperty(
        name="Port",
        description="The serial port on which this tag arrives",
        search=lambda _self, _context, _text: lazy.list_ports(),
    )


def _list_tags(settings: Any, context: bpy.types.Context) -> None:
    # An unreadable suit is reported on Connect; an update callback has no way to.
    with contextlib.suppress(SecondSkinError):
        settings.fit_ports(settings.read_suit())


class SceneSettings(bpy.types.PropertyGroup):
    # A default is not saved, so a file without this value is of the first version.
    version: IntProperty(default=_VERSION, options={"HIDDEN"})
    armature: PointerProperty(
        name="Armature",
        type=bpy.types.Object,
        description="The character that follows the performer",
        poll=lambda _, candidate: candidate.type == "ARMATURE",
    )
    source: EnumProperty(
        name="Source",
        description="Where the motion comes from",
        items=[
            ("VIRTUAL", "Virtual Suit", "A simulated stage and performer, for use with no hardware", 0),
            ("SERIAL", "Optical Suit", "A real suit, with one serial port for each tag", 1),
            *((kind.upper(), each.label, each.description, each.number) for kind, each in choices().items()),
        ],
        update=_list_tags,
        options=set(),
    )
    suit: StringProperty(
        name="Suit",
        description="Where the detectors sit: a built-in layout, one that you loaded, or a .csv file",
        default="full-body",
        search=lambda _self, _context, _text: [*BUILT_IN_SUITS, *preferences.suits().names()],
        update=_list_tags,
    )
    stage: StringProperty(
        name="Stage",
        description="The projectors' calibration: a saved stage, or a .csv file",
        search=lambda _self, _context, _text: preferences.stages().names(),
    )
    performer: StringProperty(
        name="Performer",
        description="Who wears the suit. A calibration is saved under this name, and used on Connect",
        default="Performer",
        search=lambda _self, _context, _text: preferences.performers().names(),
    )
    calibration: PointerProperty(type=StageSettings)
    animations: PointerProperty(type=AnimationSettings)
    tactors: PointerProperty(type=TactorSettings)
    coach: PointerProperty(type=CoachSettings)
    ports: CollectionProperty(type=TagPort)
    baud: IntProperty(
        name="Baud", description="The tags' serial rate", default=250_000, min=1200, options=set()
    )
    virtual_motion: StringProperty(
        name="Motion",
        subtype="FILE_PATH",
        options=PATH_OPTIONS,
        description="A humanoid BVH for the virtual performer to play. When empty, it plays its own routine",
    )
    method: EnumProperty(
        name="Method",
        description="How the body is found from the codes",
        items=[
            ("PLANES", "Planes", "Fit the skeleton straight to the projectors' planes, with no delay", 0),
            (
                "POINTS",
                "Points",
                "Triangulate and filter each detector first: later and rougher",
                1,
            ),
        ],
        options=set(),
    )
    countdown: IntProperty(
        name="Countdown",
        description="Seconds to get into place before a take, a calibration or a lesson starts",
        default=3,
        min=0,
        max=60,
        options=set(),
    )
    follow: BoolProperty(
        name="Follow", description="Pose the armature from the live suit", default=True, options=set()
    )
    show_overlay: BoolProperty(
        name="Overlay",
        description="Draw the detectors and the solved skeleton in the viewport, with lost ones in red",
        default=True,
        options=set(),
    )
    bake_on_stop: BoolProperty(
        name="Bake on Stop",
        description="Make an action of each take as soon as it is recorded",
        default=True,
        options=set(),
    )

    play_on_record: BoolProperty(
        name="Play Timeline",
        description="Play the scene, with its sound and its other characters, while recording. "
        "The take lands on the frames at which it was performed",
        options=set(),
    )
    # A line for each folder of takes that this file listed when it was saved elsewhere.
    take_folders: StringProperty(options={"HIDDEN"})

    bake_calibration: EnumProperty(
        name="Calibration",
        description="The stage and performer with which a take is solved",
        items=[
            ("RECORDED", "As Recorded", "Those that were in force when the take was made", 0),
            ("PERFORMER", "New Performer", "The performer that is chosen now, on the take's own stage", 1),
            ("BOTH", "New Stage Too", "The stage and the performer that are chosen now", 2),
        ],
        options=set(),
    )
    bake_fps: FloatProperty(
        name="Rate",
        description="Keys a second, with real time kept. At 0, a key on each of the scene's frames",
        min=0,
        max=1000,
        precision=2,
        options=set(),
    )
    bake_start: FloatProperty(
        name="From", description="Seconds into the take at which to start", min=0, options=set()
    )
    bake_end: FloatProperty(
        name="To",
        description="Seconds into the take at which to end. At 0, the end of the take",
        min=0,
        options=set(),
    )
    bake_first_frame: IntProperty(
        name="At Frame", description="The scene's frame on which the keys start", default=1, options=set()
    )
    bake_as_performed: BoolProperty(
        name="As Performed",
        description="Put a take that was performed to the timeline on its own frames, whatever At Frame says",
        default=True,
        options=set(),
    )
    bake_to_strip: BoolProperty(
        name="NLA Strip",
        description="Put the action on a new NLA track, and not on the armature itself",
        options=set(),
    )
    lock_feet: BoolProperty(
        name="Lock Feet",
        description="Pin each foot while it is planted, and solve the leg to it",
        options=set(),
    )
    reduce: FloatProperty(
        name="Reduce",
        description="Drop keys for as long as no bone is further off than this. At 0, every key is kept",
        subtype="ANGLE",
        min=0,
        max=0.5,
        step=10,
        precision=2,
        options=set(),
    )
    mirror: BoolProperty(name="Mirror", description="Swap left and right", options=set())
    smoothing: FloatProperty(
        name="Smoothing",
        description="How strongly the motion is smoothed. At 0, it is as it was solved",
        subtype="FACTOR",
        min=0,
        max=1,
        options=set(),
    )
    loop: EnumProperty(
        name="Make Loop",
        description="Keep only the best cycle, and close it with no jump in pose or speed",
        items=[
            ("NONE", "No", "The whole motion", 0),
            ("TRAVEL", "With Travel", "A cycle that moves across the floor", 1),
            ("IN_PLACE", "In Place", "A cycle that stays on its spot", 2),
        ],
        options=set(),
    )

    if TYPE_CHECKING:  # added below, with every other sensor's
        camera: Any
        inertial: Any
        video: Any
        vmc: Any

    @property
    def has_suit(self) -> bool:
        return self.source in ("VIRTUAL", "SERIAL")

    @property
    def solver_method(self) -> str:
        """The setting is hidden, and so does not count, without the suit."""
        return str(self.method.lower()) if self.has_suit else "planes"

    def sensors(self) -> list[tuple[SourceChoice, Any]]:
        """The sensors in use besides the suit, each with its settings."""
        every = ((choice, getattr(self, kind)) for kind, choice in choices().items())
        return [(choice, own) for choice, own in every if own.also or self.source == choice.kind.upper()]

    def read_suit(self) -> Suit:
        if not self.suit:
            raise SecondSkinError("No suit is chosen. Pick a layout under Source.")
        built_in = self.suit in BUILT_IN_SUITS
        return lazy.read_suit(self.suit if built_in else preferences.locate(preferences.suits(), self.suit))

    def fit_ports(self, suit: Suit) -> None:
        """One row for each tag."""
        while len(self.ports) < suit.tag_count:
            self.ports.add()
        while len(self.ports) > suit.tag_count:
            self.ports.remove(len(self.ports) - 1)


_pointer: Any = PointerProperty
SceneSettings.__annotations__ |= {kind: _pointer(type=choice.settings) for kind, choice in choices().items()}

CLASSES = (
    *(choice.settings for choice in choices().values()),
    TagPort,
    AnimationSettings,
    StageSettings,
    TactorSettings,
    CoachSettings,
    SceneSettings,
)
