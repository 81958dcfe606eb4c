"""The fonts of a figure."""

import functools
import io

import matplotlib
from fontTools import subset
from matplotlib import font_manager

from mcts4dm.compiling.cache import cache_root
from mcts4dm.output.files import write_atomically

_COMMON = {*range(0x20, 0x180), *range(0x391, 0x3CA), *range(0x2010, 0x2030), 0x200B, 0x2212}


@functools.cache
def common_font() -> str:
    """Register a DejaVu Sans that is cut down to common letters, and return its name.

    Each PDF cuts its own letters out of the font, which with the whole is a quarter of the work.
    The file is kept in the cache: matplotlib holds it open, so Windows could not delete it.
    """
    try:
        path = cache_root() / f"DejaVuSans-common-{matplotlib.__version__}.ttf"
        if not path.exists():
            write_atomically(path, [_cut_font()])
    except OSError:
        return "DejaVu Sans"
    entry = font_manager.FontEntry(
        fname=str(path), name="DejaVu Sans Common", weight=400, size="scalable"
    )
    font_manager.fontManager.ttflist.append(entry)
    return entry.name


def _cut_font() -> bytes:
    options, file = subset.Options(glyph_names=True, legacy_kern=True), io.BytesIO()
    options.drop_tables += ["FFTM", "GSUB", "GPOS", "GDEF", "MATH"]
    cutter = subset.Subsetter(options)
    with subset.load_font(str(font_manager.findfont("DejaVu Sans")), options) as font:
        cutter.populate(unicodes=_COMMON)
        cutter.subset(font)
        font.save(file)
    return file.getvalue()


def fonts_for(letters: set[int]) -> list[str]:
    if letters <= _COMMON:
        return [common_font()]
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
