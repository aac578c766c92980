"""After any sequence of steps, the exported file holds what the panel said, and what a model says."""

import random
from dataclasses import dataclass, replace

import bpy
import pytest

from second_skin_addon.live import take_list
from second_skin_addon.live.export_plan import Choices, plan_export
from support.marked_takes import highlight, holds, import_take, listed, polish, read_back, record_take, tick

ops = bpy.ops.second_skin
NAMES = ("Take 001", "walk", "Walk 2")
STEPS = {
    **{"record": 1, "import_": 2, "trim": 4, "rename": 2, "delete": 1, "bake": 3, "undo": 2, "save": 2},
    **{"export": 5, "polish": 3, "rename_armature": 1, "choose": 3},
}


@dataclass(frozen=True)
class Take:
    number: int
    seconds: float
    trim: tuple


class User:
    """Does each step in Blender, and keeps a model of the outcome that uses none of the add-on's records."""

    def __init__(self, folder, seed):
        self.folder, self.random, self.count = folder, random.Random(seed), 0
        self.takes = {}  # by name; on the disk, so undo does not reach them
        self.actions = {}  # by the take's number: its newest bake's trim, and whether that is polished
        self.active, self.history = None, []
        self.push()

    def push(self):
        bpy.ops.ed.undo_push(message="Step")
        self.history.append((dict(self.actions), self.active))

    def pick(self):
        highlight(name := self.random.choice(sorted(self.takes)))
        return name

    def chosen(self):
        ticked = [name for name, take in listed().items() if take.ticked]
        return ticked or [list(listed())[take_list.of(bpy.context).index]]

    def add(self, take, seconds):
        assert take.name.casefold() not in map(str.casefold, self.takes)
        self.takes[take.name] = Take(self.count, seconds, (0, seconds))

    def record(self):
        self.count += 1
        self.add(record_take(self.count), 0.8)

    def import_(self):
        self.count += 1
        self.add(import_take(self.folder, self.random.choice(NAMES), self.count), 2)

    def trim(self):
        take = self.takes[name := self.pick()]
        trim = (
            self.random.choice([0.125, 0.25]) * take.seconds,
            self.random.choice([0.625, 0.875]) * take.seconds,
        )
        ops.trim_take(start=trim[0], end=trim[1])
        self.takes[name] = replace(take, trim=trim)

    def rename(self):
        old, new = self.pick(), self.random.choice(NAMES)
        if new.casefold() in {name.casefold() for name in self.takes if name != old}:
            with pytest.raises(RuntimeError, match="already"):
                ops.rename_take(name=new)
        else:
            ops.rename_take(name=new)
            self.takes[new] = self.takes.pop(old)

    def delete(self):
        del self.takes[self.pick()]
        ops.delete_take()

    def choose(self):
        self.pick()
        tick(*(name for name in sorted(self.takes) if self.random.random() < 0.4))

    def bake(self):
        for take in map(self.takes.get, self.chosen()):
            self.actions[take.number], self.active = (take.trim, False), take.number
        ops.bake()
        self.push()

    def polish(self):
        if self.active:
            polish(bpy.context.scene.second_skin.armature.animation_data.action)
            self.actions[self.active] = self.actions[self.active][0], True
            self.push()

    def rename_armature(self):
        bpy.context.scene.second_skin.armature.name = f"Hero {self.random.random()}"
        self.push()

    def undo(self):
        if len(self.history) > 1:
            bpy.ops.ed.undo()
            self.history.pop()
            self.actions, self.active = dict(self.history[-1][0]), self.history[-1][1]

    def save(self):
        path = self.folder / self.random.choice("abc") / "scene.blend"
        path.parent.mkdir(exist_ok=True)
        bpy.ops.wm.save_as_mainfile(filepath=str(path))
        if self.random.random() < 0.5:
            bpy.ops.wm.open_mainfile(filepath=str(path))
            self.history.clear()
            self.push()

    def export(self):
        path, answer, wanted = self.folder / "out.glb", self.random.choice(["KEEP", "LEAVE_OUT"]), {}
        is_empty, must_ask = self.active is None, False
        for name in self.chosen():
            take = self.takes[name]
            trim, polished = self.actions.get(take.number, (None, False))
            must_ask |= polished and trim != take.trim
            if trim != take.trim and not (polished and answer == "KEEP"):
                trim, polished = self.actions[take.number] = take.trim, False
                self.active = take.number if is_empty else self.active
            wanted[name] = holds(take.number, *trim, polished=polished)
        if must_ask:
            with pytest.raises(RuntimeError, match="Set hand_edits"):
                ops.export(filepath=str(path))
        answer = answer if must_ask else "ASK"
        said = plan_export(
            bpy.context, bpy.context.scene.second_skin.armature, Choices(hand_edits=answer)
        ).clips
        ops.export(filepath=str(path), hand_edits=answer)
        held = read_back(path)
        assert held == wanted
        assert {
            clip.name: (pytest.approx(clip.seconds, abs=0.08), "hand" in clip.state) for clip in said
        } == {name: (clip.end - clip.start, clip.polished) for name, clip in held.items()}
        self.push()


@pytest.mark.parametrize("seed", range(3))
def test_the_file_holds_what_the_panel_said(addon, tmp_path, seed):
    ops.add_mannequin()
    user = User(tmp_path, seed)
    steps = [step for step, times in STEPS.items() for _ in range(times)]
    user.random.shuffle(steps)
    for step in [*steps, "export"]:
        if not user.takes:
            user.import_()
        print(step)
        getattr(user, step)()
        take_list.follow_action(bpy.context)  # as the panel does when it is drawn
        assert sorted(take.name for take in take_list.of(bpy.context).takes) == sorted(user.takes)
        for name, take in user.takes.items():
            assert listed()[name].seconds == pytest.approx(take.trim[1] - take.trim[0], abs=0.05)
