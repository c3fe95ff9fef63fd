"""The least bandwidth at which a rising function reaches zero, in few of its dear evaluations."""

import math
from collections.abc import Callable, Iterable

# Noise over this band drowns any link, so a link's rate here is its limit for infinite spectrum.
ENDLESS_HZ = 1e18
# A link narrower than this is no link.
NARROWEST_HZ = 1.0

# Answers have this many significant digits, so that the figure printed is the figure solved.
DIGITS = 3


def rounded(bandwidth_hz: float) -> float:
    return float(f"{bandwidth_hz:.{DIGITS}g}")


def bracket(
    margin: Callable[[float], float], tried_hz: Iterable[float], ratio: float
) -> tuple[float, float]:
    """Bandwidths (short, enough), at most `ratio` apart, with margin(short) < 0 <= margin(enough).

    `short` is 0 if the narrowest band is enough, and `enough` is inf if the widest is not.

    Args:
        margin: Rises with the bandwidth, and remembers its values.
        tried_hz: Where to look first; at least one.
        ratio: At least 1.01, the widest step between numbers of three digits.
    """
    tried = sorted(tried_hz)
    enough = next((hz for hz in tried if margin(hz) >= 0), math.inf)
    short = max((hz for hz in tried if hz < enough), default=0.0)
    stride = 2.0
    while (short == 0 and enough > NARROWEST_HZ) or (enough == math.inf and short < ENDLESS_HZ):
        step = rounded(short * stride if short else enough / stride)
        step = min(max(step, NARROWEST_HZ), ENDLESS_HZ)
        short, enough = (short, step) if margin(step) >= 0 else (step, enough)
        stride **= 1.5
    if short == 0 or enough == math.inf:
        return short, enough
    return _narrowed(margin, short, enough, ratio)


def interpolated(margin: Callable[[float], float], short: float, enough: float) -> float:
    """Where the chord over the logarithm of the bandwidth crosses zero."""
    if short == 0 or enough == math.inf:
        return enough if short else 0.0
    return short * (enough / short) ** (margin(short) / (margin(short) - margin(enough)))


def _narrowed(
    margin: Callable[[float], float], short: float, enough: float, ratio: float
) -> tuple[float, float]:
    """Follow the chord, but halve after two steps that did not: outages make the curve a stair."""
    widths = [math.inf, math.inf]
    while enough > short * ratio * (1 + 1e-9):
        width = math.log(enough / short)
        middle = math.sqrt(short * enough)
        guess = middle if width > widths[-2] / 2 else interpolated(margin, short, enough)
        widths.append(width)
        # Standing off from each end lets one step close the bracket when the chord is right.
        clearance = min(ratio, middle / short)
        step = rounded(min(max(guess, short * clearance), enough / clearance))
        if not short < step < enough:
            break
        short, enough = (short, step) if margin(step) >= 0 else (step, enough)
    return short, enough
