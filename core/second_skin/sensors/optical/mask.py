"""The Gray code that the masks carry and the tags decode."""

from itertools import product

import numpy as np

from second_skin.arrays import Bools
from second_skin.errors import SecondSkinError

BITS = 8
CODES = 1 << BITS
TO_GRAY = np.arange(CODES) ^ (np.arange(CODES) >> 1)
FROM_GRAY = np.argsort(TO_GRAY)
# (BITS, CODES): whether each frame lights each code. The most significant bit shines first.
LIT = (TO_GRAY >> np.arange(BITS)[::-1, None] & 1).astype(bool)
DEFAULT_PITCH, DEFAULT_HEIGHT = 5.0, 12.8  # mm
_WIDTH, _LENGTH = 190, 250  # mm, which fits both A4 and Letter
_BORDER = 3.0  # mm of black around the windows, for the holder to grip
_SPACING = 6.0  # mm between masks, where the labels go
_FOOT = 18.0  # mm for the ruler
_CLEAR = 0.8  # fraction of the pitch; the rest is a wall between one LED and the next


def mask_sheet(pitch: float = DEFAULT_PITCH, height: float = DEFAULT_HEIGHT) -> str:
    """As many masks as fit, for LEDs `pitch` mm apart, with all codes across `height` mm."""
    across, down = (BITS + 1) * pitch + 2 * _BORDER + _SPACING, height + 2 * _BORDER + _SPACING
    if not (pitch > 0 and height > 0 and across <= _WIDTH and down <= _LENGTH - _FOOT):
        raise SecondSkinError(
            f"A mask with a pitch of {pitch:g} mm and a height of {height:g} mm does not fit on a page. "
            "Give a pitch above 0 and up to 19, and a height above 0 and up to 220."
        )
    cells = product(range(int((_LENGTH - _FOOT) / down)), range(int(_WIDTH / across)))
    mask = _mask(pitch, height)
    masks = [
        f'<g class="mask" transform="translate({column * across + _BORDER:g} '
        f'{row * down + _BORDER + _SPACING:g})">\n{mask}\n</g>'
        for row, column in cells
    ]
    return "\n".join(
        [
            f'<svg xmlns="http://www.w3.org/2000/svg" width="{_WIDTH}mm" height="{_LENGTH}mm" '
            f'viewBox="0 0 {_WIDTH} {_LENGTH}" font-family="sans-serif" font-size="2.5">',
            *masks,
            f'<path d="M1 {_LENGTH - 12}v3h100v-3" fill="none" stroke="black" stroke-width="0.2"/>',
            f'<text x="1" y="{_LENGTH - 4}">Print at 100 %: this line is 100 mm long. '
            f"LEDs {pitch:g} mm apart; {CODES} codes in {height:g} mm, code 0 at the top.</text>",
            "</svg>\n",
        ]
    )


def _mask(pitch: float, height: float) -> str:
    """The sync's window, then each frame's from left to right, as holes in one black shape."""
    width, step = (BITS + 1) * pitch, height / CODES
    outlines = [_box(-_BORDER, -_BORDER, width + _BORDER, height + _BORDER)]
    labels = []
    for led, lit in enumerate([np.ones(CODES, bool), *LIT]):
        middle, half = (led + 0.5) * pitch, _CLEAR * pitch / 2
        outlines += [_box(middle - half, top * step, middle + half, end * step) for top, end in _runs(lit)]
        name = led - 1 if led else "S"
        labels.append(f'<text x="{middle:g}" y="{-_BORDER - 1:g}" text-anchor="middle">{name}</text>')
    return f'<path fill-rule="evenodd" d="{"".join(outlines)}"/>\n{"".join(labels)}'


def _runs(lit: Bools) -> list[list[int]]:
    runs: list[list[int]] = np.flatnonzero(np.diff(lit, prepend=False, append=False)).reshape(-1, 2).tolist()
    return runs


def _box(left: float, top: float, right: float, bottom: float) -> str:
    return f"M{left:g} {top:g}H{right:g}V{bottom:g}H{left:g}Z"
