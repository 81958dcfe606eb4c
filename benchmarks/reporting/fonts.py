"""The fonts of a figure."""

import functools
import tempfile
from pathlib import Path

from fontTools import subset
from matplotlib import font_manager

_COMMON = {*range(0x20, 0x180), *range(0x391, 0x3CA), *range(0x2010, 0x2030), 0x200B, 0x2212}


@functools.cache
def common_font() -> tuple[str, tempfile.TemporaryDirectory[str]]:
    """The name of a DejaVu Sans cut down to common letters, and its folder.

    Each PDF cuts its own letters out of the font, which with the whole is a quarter of the work.
    """
    folder, options = (
        tempfile.TemporaryDirectory(),
        subset.Options(glyph_names=True, legacy_kern=True),
    )
    options.drop_tables += ["FFTM", "GSUB", "GPOS", "GDEF", "MATH"]
    path, cutter = Path(folder.name, "DejaVuSans.ttf"), subset.Subsetter(options)
    with subset.load_font(str(font_manager.findfont("DejaVu Sans")), options) as font:
        cutter.populate(unicodes=_COMMON)
        cutter.subset(font)
        font.save(path)
    entry = font_manager.FontEntry(
        fname=str(path), name="DejaVu Sans Common", weight=400, size="scalable"
    )
    font_manager.fontManager.ttflist.append(entry)
    return entry.name, folder


def fonts_for(letters: set[int]) -> list[str]:
    if letters <= _COMMON:
        return [common_font()[0]]
    families = ["DejaVu Sans"]
    letters = letters - set(font_manager.get_font(font_manager.findfont(families[0])).get_charmap())
    regular = (
        font
        for font in font_manager.fontManager.ttflist
        if font.style == "normal" and font.weight == 400
    )
    for font in sorted(regular, key=lambda font: ("Sans" not in font.name, font.name)):
        if not letters:
            break
        try:
            found = letters.intersection(font_manager.get_font(font.fname).get_charmap())
        except (OSError, RuntimeError):
            continue
        if found and "Last Resort" not in font.name:
            families.append(font.name)
            letters -= found
    return families
