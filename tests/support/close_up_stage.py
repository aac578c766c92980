"""Rendered close-ups of the Rocketbox man's hands and face, in poses that are known."""

import tempfile
from dataclasses import dataclass
from pathlib import Path

import bpy
import numpy as np
from mathutils import Matrix, Vector
from PIL import Image

from second_skin.body.bones import FINGERS, HUMANOID
from second_skin.body.rotations import from_rotvec, shortest_arc, unit
from second_skin.sensors.video.view import LANDMARK_INDEX

SIDE = 320  # pixels
DISTANCE = 1.2  # m
SKIN, LIPS, HAIR, CLOTH = (0.62, 0.36, 0.26), (0.45, 0.14, 0.13), (0.03, 0.02, 0.012), (0.05, 0.1, 0.25)


class Stage:
    def __init__(self, character):
        bpy.ops.wm.read_factory_settings(use_empty=True)
        bpy.ops.import_scene.fbx(filepath=str(character))
        self.scene = scene = bpy.context.scene
        self.rig, self.skin = (next(o for o in scene.objects if o.type == t) for t in ("ARMATURE", "MESH"))
        self.rig.animation_data_clear()
        self.rest = {
            bone.name[6:]: np.array(self.rig.matrix_world @ bone.matrix) for bone in self.rig.pose.bones
        }
        self.skin.modifiers[0].show_viewport = False  # so that moving a bone does not skin the mesh
        self._paint()
        scene.render.engine, scene.cycles.samples, scene.cycles.use_denoising = "CYCLES", 4, False
        scene.cycles.max_bounces, scene.view_settings.view_transform = 0, "Standard"
        scene.render.resolution_x = scene.render.resolution_y = SIDE
        scene.render.threads_mode, scene.render.threads, scene.render.use_persistent_data = "FIXED", 1, True
        scene.world = bpy.data.worlds.new("room")
        scene.world.color = 0.35, 0.38, 0.4
        scene.camera = bpy.data.objects.new("camera", bpy.data.cameras.new("camera"))
        lamp = bpy.data.objects.new("lamp", bpy.data.lights.new("lamp", "SUN"))
        lamp.data.energy, lamp.parent, lamp.rotation_euler = 2.2, scene.camera, (-0.45, 0.35, 0)
        for each in scene.camera, lamp:
            scene.collection.objects.link(each)

    def _paint(self):
        """The file has no textures, so lips, brows and eyes are blobs of colour round their bones."""
        blobs = [
            ((0, -0.128, 1.6125), (0.027, 0.03, 0.0095), LIPS),
            ((0, -0.08, 1.612), (0.024, 0.04, 0.02), HAIR),
        ]
        blobs += [((0, 0, 1.81), (0.17, 0.2, 0.085), HAIR), ((0, 0, 1.1), (0.56, 9, 0.45), CLOTH)]
        for x in -1, 1:
            blobs += [((0.034 * x, -0.115, 1.7005), (0.024, 0.03, 0.004), HAIR)]
        irises = [((0.032 * x, -0.108, 1.686), (0.0058, 0.01, 0.0058), HAIR) for x in (-1, 1)]
        mesh = self.skin.data
        rest = mesh.attributes.new("rest", "FLOAT_VECTOR", "POINT")
        rest.data.foreach_set("vector", np.ravel([self.skin.matrix_world @ v.co for v in mesh.vertices]))
        eyes = {self.skin.vertex_groups[f"Bip01 {side}Eye"].index for side in "LR"}
        mesh.materials[0], mesh.materials[1] = _material(SKIN, blobs), _material((0.8, 0.78, 0.75), irises)
        mesh.materials[2] = _material(SKIN, [])
        mesh.materials[2].node_tree.nodes["Principled BSDF"].inputs["Alpha"].default_value = 0
        for face in mesh.polygons:
            groups = mesh.vertices[face.vertices[0]].groups
            if face.material_index < 2:
                face.material_index = any(each.group in eyes and each.weight > 0.9 for each in groups)

    def head(self, bone):
        return np.array(self.rig.matrix_world @ self.rig.pose.bones["Bip01 " + bone].head)

    def calm_face(self):
        for bone in self.rig.pose.bones["Bip01 Head"].children_recursive:
            self.move(bone.name[6:], head=self.rest[bone.name[6:]][:3, 3])

    def move(self, bone, turn=None, head=None):
        """Turns a bone from rest, about the world's axes."""
        matrix = self.rest[bone].copy()
        matrix[:3, 3] = self.head(bone) if head is None else head
        if turn is not None:
            matrix[:3, :3] = turn @ matrix[:3, :3]
        self.rig.pose.bones["Bip01 " + bone].matrix = self.rig.matrix_world.inverted() @ Matrix(matrix)
        bpy.context.view_layer.update()

    def palm(self):
        """The left hand's axes: along it, toward the little finger, and out of its back."""
        knuckles = np.array([self.head(f"L Finger{finger}") for finger in "1234"])
        along = unit(knuckles[1:3].mean(0) - self.head("L Hand"))
        back = unit(np.cross(along, knuckles[3] - knuckles[0]))
        return np.column_stack([along, np.cross(back, along), back])

    def pose_hand(self, turns):
        """Degrees about the T-pose's axes for each phalanx. Returns their directions in the palm's axes."""
        palm, directions = self.palm(), []
        for number, finger in enumerate(FINGERS):
            bones = [f"L Finger{number}{part}" for part in ("", "1", "2")]
            ours, turn = HUMANOID[f"LeftHand{finger}1"], np.eye(3)
            straight = unit(np.subtract(ours.tail, ours.head))
            for bone, degrees in zip(bones, turns[number], strict=True):
                turn = turn @ from_rotvec(np.radians(degrees))
                # A biped's bones lie along their x.
                self.move(bone, palm @ turn @ palm.T @ shortest_arc(self.rest[bone][:3, 0], palm @ straight))
                directions.append(turn @ straight)
        return np.array(directions)

    def shoot(self, target, toward, up, width):
        """A picture `width` metres across, from the side `toward`; with the camera's axes as columns."""
        away = -unit(toward)
        right = unit(np.cross(away, up))
        axes = np.column_stack([right, np.cross(away, right), away])
        camera = self.scene.camera
        camera.matrix_world = (
            Matrix.Translation(Vector(target - DISTANCE * away)) @ Matrix(axes * (1, -1, -1)).to_4x4()
        )
        camera.data.lens = camera.data.sensor_width * DISTANCE / width
        camera.data.clip_start = DISTANCE - 0.14  # the trunk would hide a palm
        with tempfile.TemporaryDirectory() as folder:
            self.scene.render.filepath = str(Path(folder, "shot.png"))
            bpy.ops.render.render(write_still=True)
            return np.array(Image.open(self.scene.render.filepath).convert("RGB")), axes


def _material(colour, blobs):
    material = bpy.data.materials.new("paint")
    material.use_nodes = True
    nodes, link = material.node_tree.nodes, material.node_tree.links.new
    place, base = nodes.new("ShaderNodeAttribute"), nodes.new("ShaderNodeRGB").outputs[0]
    place.attribute_name, base.default_value = "rest", (*colour, 1)
    for centre, radii, paint in blobs:
        scaled, length, edge, mix = (
            nodes.new("ShaderNode" + n) for n in ("Mapping", "VectorMath", "MapRange", "MixRGB")
        )
        scaled.vector_type, length.operation = "TEXTURE", "LENGTH"
        scaled.inputs["Location"].default_value, scaled.inputs["Scale"].default_value = centre, radii
        edge.inputs["From Min"].default_value, edge.inputs["From Max"].default_value = 1.1, 0.85
        mix.inputs[2].default_value = (*paint, 1)
        link(place.outputs["Vector"], scaled.inputs[0])
        link(scaled.outputs[0], length.inputs[0])
        link(length.outputs["Value"], edge.inputs[0])
        link(edge.outputs[0], mix.inputs[0])
        link(base, mix.inputs[1])
        base = mix.outputs[0]
    link(base, nodes["Principled BSDF"].inputs["Base Color"])
    return material


def _finger(knuckle, middle, last, spread=0):
    return (0, knuckle, spread), (0, middle, 0), (0, last, 0)


_OUT, _IN = _finger(0, 0, 0), _finger(75, 95, 55)
_THUMB_OUT, _THUMB_IN = ((0, 0, 0),) * 3, ((35, 25, 10), (0, 10, 35), (0, 10, 40))
GESTURES = {
    "flat": (((0, 5, 20), *_THUMB_OUT[1:]), _OUT, _OUT, _OUT, _OUT),
    "spread": (_THUMB_OUT, *(_finger(0, 0, 0, spread) for spread in (-14, -2, 10, 24))),
    "loose": (((18, 18, 8), (0, 0, 12), (0, 0, 12)), *(_finger(15 + n, 22 + n, 12) for n in (0, 5, 10, 15))),
    "claw": (((25, 25, 0), (0, 0, 25), (0, 0, 35)), *(_finger(10, 65, 45, n) for n in (-8, 0, 6, 12))),
    "fist": (_THUMB_IN, _IN, _IN, _IN, _IN),
    "point": (_THUMB_IN, _OUT, _IN, _IN, _IN),
    "vee": (_THUMB_IN, _finger(0, 0, 0, -12), _finger(0, 0, 0, 8), _IN, _IN),
    "thumb": (_THUMB_OUT, _IN, _IN, _IN, _IN),
    "ring": (
        ((30, 30, 5), (0, 5, 20), (0, 5, 25)),
        _finger(45, 55, 35),
        *(_finger(15, 15, 5, n) for n in (0, 8, 18)),
    ),
}
# Where the camera stands, in the palm's axes.
HAND_VIEWS = {
    "palm": (0, 0, -1),
    "palm, turned": (0.3, -0.7, -0.7),
    "thumb's side": (0, -1, 0),
    "back, turned": (0.3, 0.7, 0.7),
    "back": (0, 0, 1),
}
_BROWS = [part + "Eyebrow" for part in ("LInner", "RInner", "MMiddle", "LOuter", "ROuter")]
# The shapes that each should raise, and the millimetres by which it moves bones.
EXPRESSIONS = {
    "calm": ("", {}),
    "jaw": ("jawOpen", {}),
    "blink": ("eyeBlinkLeft eyeBlinkRight", {side + "EyeBlinkTop": (0, -1, -12) for side in "LR"}),
    "wink": ("eyeBlinkLeft", {"LEyeBlinkTop": (0, -1, -12)}),
    "smile": ("mouthSmileLeft mouthSmileRight", {"LMouthCorner": (7, 5, 7), "RMouthCorner": (-7, 5, 7)}),
    "pucker": ("mouthPucker", {"LMouthCorner": (-9, -5, 0), "RMouthCorner": (9, -5, 0)}),
    "brows up": ("browInnerUp browOuterUpLeft browOuterUpRight", dict.fromkeys(_BROWS, (0, 0, 7))),
    "brows down": ("browDownLeft browDownRight", dict.fromkeys(_BROWS, (0, 0, -4))),
}
FACE_VIEWS = (0, -1, 0), (0.36, -1, 0), (-0.7, -1, 0), (0, -1, -0.27), (0, -1, 0.27)
WIDTH = 0.4  # m that a picture spans


@dataclass
class Shot:
    pose: str
    view: object
    rgb: np.ndarray
    points: dict  # the pose network's landmarks that are near: metres from the middle, in camera axes
    phalanges: np.ndarray | None = None  # (15, 3) directions in the palm's axes

    def seen(self, pixels_per_metre, rng):
        """The finder's arguments: the picture at that scale, and the true landmarks with noise."""
        side = round(pixels_per_metre * WIDTH)
        rgb = np.array(Image.fromarray(self.rgb).resize((side, side), Image.Resampling.BOX))
        world, visibility = rng.normal(0, 0.1, (len(LANDMARK_INDEX), 3)), np.zeros(len(LANDMARK_INDEX))
        for name, point in self.points.items():
            noise = 0.004 if self.phalanges is None else 0.01
            world[LANDMARK_INDEX[name]], visibility[LANDMARK_INDEX[name]] = rng.normal(point, noise), 1
        return rgb, world[:, :2] * pixels_per_metre + side / 2, visibility, world


def hand_shots(stage, gestures=GESTURES, views=HAND_VIEWS):
    palm, target = stage.palm(), stage.head("L Finger2")
    bones = {"elbow": "Forearm", "wrist": "Hand", "index": "Finger1", "pinky": "Finger4", "thumb": "Finger01"}
    for name in gestures:
        phalanges = stage.pose_hand(GESTURES[name])
        for view in views:
            rgb, axes = stage.shoot(target, palm @ HAND_VIEWS[view], palm @ (1, 0.3, 0.3), WIDTH)
            points = {
                "left_" + ours: (stage.head("L " + bone) - target) @ axes for ours, bone in bones.items()
            }
            yield Shot(name, view, rgb, points, phalanges)


def face_shots(stage, expressions=EXPRESSIONS, views=FACE_VIEWS):
    target, places = np.array([0, -0.1, 1.66]), {"nose": np.array([0, -0.145, 1.65])}
    for side, x in ("left", 1), ("right", -1):
        places |= {side + "_eye": (0.032 * x, -0.108, 1.686), side + "_ear": (0.078 * x, -0.02, 1.67)}
        places["mouth_" + side] = 0.026 * x, -0.122, 1.612
    for name in expressions:
        stage.calm_face()
        if name == "jaw":
            stage.move("MJaw", from_rotvec(np.radians([13, 0, 0])))
        for bone, move in EXPRESSIONS[name][1].items():
            stage.move(bone, head=stage.head(bone) + np.divide(move, 1000))
        for toward in views:
            rgb, axes = stage.shoot(target, np.array(toward, float), np.array([0, 0, 1.0]), WIDTH)
            yield Shot(name, toward, rgb, {ours: (place - target) @ axes for ours, place in places.items()})
