"""One start for the takes of several capture loops."""

import uuid
from collections.abc import Sequence

from second_skin.live.loop import CaptureLoop
from second_skin.takes.group import Membership
from second_skin.takes.take import PRE_ROLL


def new_group(performers: Sequence[tuple[int, str, CaptureLoop]]) -> list[Membership]:
    """For takes that start now, one for each performer's id, name and loop. The loops read one clock."""
    readers = [loop.reader for *_, loop in performers]
    now = readers[0].now() + readers[0].slept
    start = max(now - PRE_ROLL, min(reader.oldest() + reader.slept for reader in readers))
    group = uuid.uuid4().hex
    return [
        Membership(group, start - loop.reader.slept, len(performers), performer_id, name)
        for performer_id, name, loop in performers
    ]
