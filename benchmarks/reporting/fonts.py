"""The fonts of a figure."""

from matplotlib import font_manager


def fonts_for(letters: set[int]) -> list[str]:
    """Return DejaVu Sans, and after it installed fonts with the code points that it lacks."""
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
