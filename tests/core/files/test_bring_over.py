import shutil

import pytest

from second_skin.errors import SecondSkinError
from second_skin.files.bring_over import bring_over

OLD = {
    "lessons/Zoë/Bow/Attempt 0001.json": "attempt",
    "takes/Take 001.take": "one",
    "takes/Take 002.take": "two",
}


def fill(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    return folder


def contents(folder):
    return {path.relative_to(folder).as_posix(): path.read_text() for path in folder.rglob("*/*.*")}


def test_a_clash_loses_neither_file(tmp_path):
    old, new = fill(tmp_path / "old", OLD), fill(tmp_path / "new", {"takes/Take 001.take": "mine"})
    assert bring_over(old, new)[0] == new / "takes/Take 003.take"
    assert contents(new) == OLD | {"takes/Take 001.take": "mine", "takes/Take 003.take": "one"}
    assert contents(old) == OLD


@pytest.mark.parametrize("keeps_ledger", [True, False])
def test_an_interrupted_copy_is_finished_later_with_no_file_twice(tmp_path, monkeypatch, keeps_ledger):
    old, new = fill(tmp_path / "old", OLD), fill(tmp_path / "new", {"takes/Take 001.take": "mine"})
    copy = shutil.copyfile

    def fill_the_disk(source, target):
        if source.stem == "Take 002":
            target.write_text("t")
            raise OSError(28, "No space left on device")
        copy(source, target)

    with monkeypatch.context() as patch:
        patch.setattr(shutil, "copyfile", fill_the_disk)
        with pytest.raises(SecondSkinError, match="No space left"):
            bring_over(old, new)
    if not keeps_ledger:
        (new / "brought over.txt").unlink()
    bring_over(old, new)
    assert sorted(contents(new).values()) == ["attempt", "mine", "one", "two"]


def test_what_was_deleted_since_does_not_come_back(tmp_path):
    old, new = fill(tmp_path / "old", OLD), tmp_path / "new"
    bring_over(old, new)
    shutil.rmtree(new / "lessons")
    fill(old, {"takes/Later.take": "later"})
    bring_over(old, new)
    assert sorted(contents(new).values()) == ["later", "one", "two"]
