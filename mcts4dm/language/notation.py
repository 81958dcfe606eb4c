"""How names, values and conditions are written as text, and how that text is read back.

Whatever `write` gives reads back as the same value, since it quotes all that could be mistaken. The
reader also takes what people type and what pysubgroup and SubDisc print. There a value may hold a
sign or the word `and` without quotes, so no fixed grammar will do. The reader tries the likeliest
form first, and falls back on the others.
"""

from __future__ import annotations

import contextlib
import json
import re
from datetime import datetime, timedelta
from typing import Any

from mcts4dm.base.lazy import pd
from mcts4dm.cells.ordered import read_bound, write_duration

Fields = dict[str, Any]  # the keyword arguments of one Condition

# Text that needs quotes in a condition such as `a in {x, y}`.
LIKE_A_SET = re.compile(r"[,{}]|(^| )(not|in)$")
_QUOTED = r'"(?:[^"\\]|\\.)*"'
_ODD_SPACE = r"[^\S\x00-\x7f]|[\u200b\u2060\ufeff]"  # as text from a page or a paper has them
# Text that may stand without quotes: words with single spaces, and no sign of comparison.
_BARE = re.compile(r'(?!\')[^\s"=<>≤≥≠]+( [^\s"=<>≤≥≠]+)*')
_NUMBER = re.compile(r"[+-]?((\d+\.?\d*|\.\d+)([eE][+-]?\d+)?|inf)", re.ASCII)
_DATE = re.compile(r"\d{4}-\d\d-\d\d(T\d\d:\d\d:\d\d(\.\d+)?)?", re.ASCII)
_NAME = rf'({_QUOTED}|[^"=]+?)'
_SET = re.compile(rf"{_NAME} (not )?in ?\{{(.*)\}}")
_INTERVAL = re.compile(rf"{_NAME} (?:in|∈) ?([\[(\]])([^,]+),([^,]+)([\])\[])")
_HALF_OPEN = re.compile(r"(?<=: )\[([^][:\s]+):([^][:\s]+)\[")  # as in pysubgroup's `x: [1:5[`
_OPPOSITES = {"low": "high", "high": "low", "equals": "not_among"}
_PADDED = re.compile(r"[+-]?(0\d+\.?\d*|\d*\.\d+0)")  # a number that may be a label: 007 or 7.10
# A value in single quotes. Neither pysubgroup nor SubDisc escapes a quote within one.
_IN_SINGLE_QUOTES = re.compile(
    rf"{_QUOTED}|(?P<lead>(?:<>|[=<>≤≥≠{{,])=?\s*)'(?P<value>.*?)'"
    r"(?=\s*(?:$|[,})&∧]|(?i:and|or)\s))"
)
_BETWEEN = re.compile(rf"{_NAME} between (\S+) and (\S+)", re.IGNORECASE)
# `=>` and `=<` are signs only before a space or a whole number, since `income=>50K` is a value.
_SIGN = rf"<=|>=|==|!=|<>|=[<>](?=\s|{_NUMBER.pattern}$)|[<>=]"
_SYNONYMS = {"==": "=", "<>": "!=", "≠": "!=", "≤": "<=", "=<": "<=", "≥": ">=", "=>": ">="}
# Beside a sign, OR is a name or a value.
_OR = r"(?<![=<>≤≥≠] )(?<=\s)OR(?=\s)(?!\s+[=<>≤≥≠!])"
_AND, _OTHER_ANDS = r"(?<!\S)AND(?!\S)", r"\s(?i:and)\s|&&?|∧"


def write(value: Any, special: re.Pattern[str] | None = None) -> str:
    """Return a name or a value as text, in quotes if it could be mistaken for something else.

    Text that matches `special` is quoted too.
    """
    if isinstance(value, datetime):
        return value.isoformat().removesuffix("T00:00:00")
    if isinstance(value, timedelta):
        return write_duration(value)
    if not isinstance(value, str):
        return str(value)  # for a float, the shortest digits that give it back
    is_plain = _BARE.fullmatch(value) and value.isprintable() and "AND" not in value.split()
    is_plain = is_plain and not (special and special.search(value))
    is_plain = is_plain and not re.search(r"^NOT |[{,]\s*'|\bOR | OR\b", value)
    is_literal = value in ("True", "False") or _NUMBER.fullmatch(value) or _DATE.fullmatch(value)
    if is_plain and not is_literal:
        return value
    escaped = json.dumps(value, ensure_ascii=False)
    return "".join(char if char.isprintable() else json.dumps(char)[1:-1] for char in escaped)


def plain_spaces(text: str) -> str:
    """Return text with a plain space for any other kind, and without the spaces of no width."""
    return re.sub(_ODD_SPACE, lambda found: " " if found[0].isspace() else "", text)


def unpasted(text: str) -> str:
    """Return a rule with the special spaces of pasted text made plain, except within quotes."""
    if text.isascii() or not re.search(_ODD_SPACE, text):
        return text
    parts = re.split(f"({_QUOTED})", _IN_SINGLE_QUOTES.sub(_in_double_quotes, text))
    parts[::2] = map(plain_spaces, parts[::2])
    return "".join(parts)


def alternatives(text: str) -> list[list[str]]:
    """Return the ways to split a rule's text at the word OR, the likeliest first.

    Each way is a list of the texts of the alternatives. A value may itself hold the word OR, so one
    of the ways is always the whole text, unsplit.
    """
    if " or " not in text.lower():
        return [[text]]
    quoted = _IN_SINGLE_QUOTES.sub(_in_double_quotes, text)
    capital, any_case = (_split(quoted, pattern)[::2] for pattern in (_OR, f"(?i:{_OR})"))
    splits = [capital, [text]] if len(capital) > 1 else [[text]]
    if len(any_case) > len(capital):
        splits.append(any_case)
    return splits


def read_conditions(text: str) -> list[Fields]:
    """Parse a conjunction, such as `age > 30 AND sex = f`, into one dict for each condition.

    Each dict holds the keyword arguments of a Condition. Raises ValueError, with the reason, if the
    text cannot be parsed.
    """
    text = _IN_SINGLE_QUOTES.sub(_in_double_quotes, text.strip())
    outline = re.sub(r"\(not [^()]*\)", "=", re.sub(_QUOTED, "", text))
    if re.fullmatch(r"\([^()]*[=<>:][^()]*\)", outline):
        text = text[1:-1]
    if '"' in re.sub(_QUOTED, "", text):
        raise ValueError("a quotation mark is not closed")
    return [fields for part in _split(text, _AND)[::2] for fields in _read_part(part)]


def _in_double_quotes(found: re.Match[str]) -> str:
    """Rewrite a matched value from single quotes to double quotes, or to none if it is a bound."""
    lead, value = found["lead"], found["value"]
    if lead is None:
        return found[0]
    is_bound = re.match("[<>≤≥](?!>)", lead) and (
        _NUMBER.fullmatch(value) or _DATE.fullmatch(value)
    )
    return lead + (value if is_bound else json.dumps(value, ensure_ascii=False))


def _read_part(text: str) -> list[Fields]:
    """Parse text as one condition or, failing that, as several joined by `and` or `&`.

    One condition is tried first, since a value may hold those words. Returns a list with the
    keyword arguments of each Condition, or raises ValueError.
    """
    try:
        return [_read_condition(text)]
    except ValueError:
        parts = _split(text, _OTHER_ANDS)[::2]
        with contextlib.suppress(ValueError):
            return [_read_condition(_without_brackets(part)) for part in parts]
        raise


def _without_brackets(text: str) -> str:
    """Return a condition without its enclosing brackets, unless they belong to `(not ...)`."""
    return text[1:-1] if re.fullmatch(r"\((?!not ).*\)", text) else text


def _split(text: str, separator: str) -> list[str]:
    """Return the stripped parts of `text`, with the separators outside quotes between them."""
    parts, start = [], 0
    for found in re.finditer(f"{_QUOTED}|(?P<separator>{separator})", text):
        if found["separator"]:
            parts += [text[start : found.start()].strip(), found["separator"]]
            start = found.end()
    return [*parts, text[start:].strip()]


def _read_value(word: str) -> Any:
    """Return the text, boolean, number or date that a word spells. Quotes make it text."""
    if not word:
        raise ValueError("a name or a value is missing")
    if word.startswith('"'):
        return json.loads(word)
    if word in ("True", "False"):
        return word == "True"
    if _NUMBER.fullmatch(word):
        return int(word) if word.lstrip("+-").isdigit() else float(word)
    return pd.Timestamp(word) if _DATE.fullmatch(word) else " ".join(word.split())


def _read_label(word: str) -> Any:
    """Parse a value in a condition of equality or set membership, and return it.

    A zero-padded number, such as 007 or 7.10, stays text.
    """
    return word if _PADDED.fullmatch(word) else _read_value(word)


def _negated(text: str) -> Fields:
    """Return the keyword arguments of the Condition that is the negation of `text`.

    Raises ValueError unless `text` is an equality or a comparison with one bound.
    """
    fields = _read_condition(text)
    sides = fields.keys() & _OPPOSITES
    if len(sides) != 1:
        raise ValueError(f"the opposite of {text!r} is no single condition")
    side, name = sides.pop(), {"attribute": fields["attribute"]}
    if side == "equals":
        return name | {"not_among": (fields[side],)}
    other = _OPPOSITES[side]
    return name | {other: fields[side], f"{other}_is_strict": not fields[f"{side}_is_strict"]}


def _read_condition(text: str) -> Fields:
    """Return the keyword arguments of the Condition that `text` spells, or raise ValueError."""
    if found := re.fullmatch(r"NOT (\w.*)|\(not (.*)\)", text):
        return _negated(found[1] or found[2])
    if re.search(r"(\.isnull\(\)| is None)$", text):
        raise ValueError(f"{text!r} asks for missing cells, which meet no condition")
    if (found := _HALF_OPEN.search(text)) and not re.search(_SIGN, text[: found.start()]):
        if found.end() == len(text):
            return _read_bounds(text, [found[1], text[: found.start() - 2], found[2]], ["<=", "<"])
        if re.match(_OTHER_ANDS, text[found.end() :]):
            raise ValueError(f"{text!r} is more than one condition")
    parts = _split(text, _SIGN)
    if "=" not in "".join(parts[1::2]) and (found := _SET.fullmatch(text)):
        words = [word.strip() for word in re.findall(rf'{_QUOTED}|[^,"]+', found[3])]
        values = tuple(_read_label(word) for word in words if word)
        key = "not_among" if found[2] else "among"
        return {"attribute": str(_read_value(found[1])), key: values}
    if len(parts) == 1 and (found := _INTERVAL.fullmatch(text)):
        name, opening, low, high, closing = (word.strip() for word in found.groups())
        signs = ("<=" if opening == "[" else "<"), ("<=" if closing == "]" else "<")
        return _read_bounds(text, [low, name, high], list(signs))
    if len(parts) == 1 and (found := _BETWEEN.fullmatch(text)):
        return _read_bounds(text, [found[2], found[1], found[3]], ["<=", "<="])
    if equality := _read_equality(text):
        return equality
    # A name such as `≥65` may stand unquoted beside a sign in ASCII.
    parts = _split(text, rf"{_SIGN}|(?<=\s)[≤≥≠](?=\s)" if len(parts) > 1 else "[≤≥≠]")
    words, signs_used = parts[::2], [_SYNONYMS.get(sign, sign) for sign in parts[1::2]]
    if signs_used == ["!="]:
        return {"attribute": str(_read_value(words[0])), "not_among": (_read_label(words[1]),)}
    return _read_bounds(text, words, signs_used)


def _read_equality(text: str) -> Fields | None:
    """Read `name = value` or `name != value`. Either side may hold signs, as in `pay = <=50K`."""
    parts = _split(text, _SIGN)
    places = [at for at in range(1, len(parts), 2) if parts[at] in ("=", "==", "!=", "<>")]
    if len(places) != 1:
        return None
    sign = parts[places[0]]
    sides = _split(text, rf"(?<![<>=!]){sign}(?!=)")
    if len(sides) != 3:
        raise ValueError(f"{text!r} has more than one sign")
    name, _, value = sides
    bare = re.sub(_QUOTED, "", f"{name}\n{value}")
    has_more = len(parts) > 3 or re.search("[≤≥≠]|: \\[", bare)
    if re.search(r" ([<>]=?|[≤≥≠]) ", bare) or (has_more and re.search(_OTHER_ANDS, bare)):
        raise ValueError(f"{text!r} has more than one sign")
    key = "equals" if sign in ("=", "==") else "not_among"
    read = _read_label(value)
    return {"attribute": str(_read_value(name)), key: read if key == "equals" else (read,)}


def _read_bounds(text: str, words: list[str], signs: list[str]) -> Fields:
    """Read a chain of comparisons, such as `3 < x <= 5`, as the arguments of a Condition.

    `words` are its operands and `signs` stand between them. `text` is for the error message.
    """
    if signs and all(sign.startswith(">") for sign in signs):
        words, signs = words[::-1], [sign.replace(">", "<") for sign in signs[::-1]]
    if set(signs) <= {"<", "<="}:
        parts, strict = list(map(_read_value, words)), [sign == "<" for sign in signs]
        if all(isinstance(part, str) for part in parts):
            parts = [
                part if at == 1 and len(parts) > 2 else read_bound(part)
                for at, part in enumerate(parts)
            ]
        # The name is the one operand that is still plain text.
        match [type(part) is str for part in parts]:
            case [first, True, last] if first == last and not _joins_two(words[1], signs):
                bounds = {"low": parts[0], "low_is_strict": strict[0]}
                return {
                    "attribute": parts[1],
                    **bounds,
                    "high": parts[2],
                    "high_is_strict": strict[1],
                }
            case [False, True]:
                return {"attribute": parts[1], "low": parts[0], "low_is_strict": strict[0]}
            case [True, False]:
                return {"attribute": parts[0], "high": parts[1], "high_is_strict": strict[0]}
    raise ValueError(f"{text!r} is neither 'name = value' nor 'low <= name <= high'")


def _joins_two(middle: str, signs: list[str]) -> bool:
    """Whether the text between two bounds is two names, as in `3 < x and x <= 5`, and not `R&D`."""
    names = _split(middle, _OTHER_ANDS)[::2]
    return len(names) == 2 and (names[0] == names[1] or ("<" in signs and " " in middle))
