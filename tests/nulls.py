"""Tables in which no subgroup differs, chosen to break tests and intervals."""

import itertools

# Each draws outcomes whose mean is `level` times its base, and returns that base too.
OUTCOMES = {
    "normal": lambda rng, level: (level + rng.normal(size=len(level)), 1),
    "rare": lambda rng, level: ((rng.random(len(level)) < 0.02 * level) * 1.0, 0.02),
    "common": lambda rng, level: ((rng.random(len(level)) < 0.25 * level) * 1.0, 0.25),
    "zero-inflated": lambda rng, level: (
        (rng.random(len(level)) < 0.1) * rng.lognormal(-0.5, 1, len(level)) * level,
        0.1,
    ),
    "skewed": lambda rng, level: (rng.lognormal(-0.5, 1, len(level)) * level, 1),
}
ARMS = (0.05, 0.2, 0.5, 0.95)
SLOPES = ("uniform", "exponential", "lognormal")
GRID = list(itertools.product(OUTCOMES, (*ARMS, *SLOPES), (False, True)))


def draw(rng, rows, outcome, design, has_effect):
    """Return y, x and the true slope of y on x, which is the same in any set of rows.

    `design` is the share of treated rows, or the distribution of a numeric x.
    """
    if design in ARMS:
        x, gain = (rng.random(rows) < design) * 1.0, 2
    else:
        x = getattr(rng, design)(size=rows)
        is_binary = outcome in ("rare", "common")
        x, gain = (x.clip(max=15), 0.2) if is_binary else (x, 5)  # a chance stays below 1
    y, base = OUTCOMES[outcome](rng, 1 + gain * has_effect * x)
    return y, x, base * gain * has_effect
