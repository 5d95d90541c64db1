"""Writes numbers as text, with no more digits than their intervals support.

The magnitude of a number is its power of ten: 2 for 196, and -1 for 0.3. A count of decimals may be negative:
with -1 decimals, 196 is written as 200.
"""

import math

UNDEFINED = "–"
_MOST_DIGITS = 5
_LEAST_P = 0.002  # Our tests have too few resamples to resolve a smaller p-value.
_GREATEST_P = 0.99  # A larger p-value would be rounded to 1, which reads as certainty.
_PLAIN_MAGNITUDES = range(-5, 9)  # Beyond these powers of ten, an exponent is easier to read.
_GROUPED_FROM = 10_000  # Four digits need no comma.


def number(value: float, digits: int = 3) -> str:
    """Write a number to so many significant digits, without trailing zeros."""
    if not math.isfinite(value):
        return UNDEFINED
    if not _is_moderate(value):
        return _signed(f"{value:.{digits}g}")
    text = _fixed(value, decimals=digits - 1 - _magnitude(value))
    return text.rstrip("0").removesuffix(".") if "." in text else text


def rounded(value: float, interval: tuple[float, float]) -> tuple[str, str]:
    """Write a value and its interval to the same last place, such as "196" and "181 to 210".

    The second text is empty if the interval is undefined, or too narrow to show.
    """
    low, high = interval
    width, largest = high - low, max(abs(value), abs(low), abs(high))
    if not (math.isfinite(value + width) and width > 10**-_MOST_DIGITS * largest):
        return number(value), ""

    # The last place lies between a fiftieth and a fifth of the interval's width.
    decimals = min(-_magnitude(width / 5), _MOST_DIGITS - 1 - _magnitude(largest))
    if 0 <= _magnitude(largest) <= 2:
        # Everyday numbers would look exact if 196 were written as 200, or 0.3 as 0.
        decimals = max(decimals, 1 if abs(value) < 10 else 0)
    negligible = width / 10 if low < 0 < high else width / 1000
    if abs(value) > negligible:
        # The value gets two digits, since one alone would look like a guess.
        decimals = max(decimals, 1 - _magnitude(value))

    if _is_moderate(largest):
        texts = [_fixed(x, decimals) for x in (value, low, high)]
    else:
        texts = [_signed(f"{x:.{max(decimals + _magnitude(x), 0)}e}") for x in (value, low, high)]
    return texts[0], f"{texts[1]} to {texts[2]}"


def with_interval(value: float, interval: tuple[float, float], unit: str = "") -> str:
    """Write an estimate as in "196 px/s (181 to 210)"."""
    text, span = rounded(value, interval)
    if text == UNDEFINED:
        return text
    return " ".join(filter(None, (text, unit, f"({span})" if span else "")))


def without_round_off(value: float, interval: tuple[float, float]) -> tuple[float, tuple[float, float]]:
    """Round an exponent and its interval. On simulated tracks, a true 0 can come out as 1e-16."""
    return round(value, 6), (round(interval[0], 6), round(interval[1], 6))


def against_limit(value: float, limit: float) -> str:
    """Write a comparison such as "0.104 > 0.098", with enough digits to see which side is larger."""
    if not math.isfinite(value + limit):
        return UNDEFINED
    decimals = 1 - _magnitude(limit)
    for _ in range(2):  # Add up to two decimals while the two numbers would look the same.
        decimals += round(value, decimals) == round(limit, decimals)
    first, second = (number(round(x, decimals), _MOST_DIGITS) for x in (value, limit))
    return f"{first} {'>' if value > limit else '≤'} {second}"


def percent(share: float) -> str:
    """Write a share as a percentage. One that is only close to 0% or 100% is not rounded to them."""
    if not math.isfinite(share):
        return UNDEFINED
    if 0 < share < 0.001:
        return "<0.1%"
    if 0.995 <= share < 1:
        return ">99%"
    return f"{share:.1%}" if 0 < share < 0.0995 else f"{share:.0%}"


def p_value(p: float) -> str:
    """Write what follows the letter p, such as "= 0.03" or "< 0.002"."""
    if not math.isfinite(p):
        return "undefined"
    if p > _GREATEST_P:
        return f"> {_GREATEST_P}"
    return f"< {_LEAST_P}" if p < _LEAST_P else f"= {number(p, 1 if p < 0.01 else 2)}"


def time_span(value: float, unit: str) -> str:
    """Write a duration, such as "0.72 s" or "8 frames"."""
    return f"{number(value)} {'frames' if unit == 'frame' and value != 1 else unit}"


def _magnitude(value: float) -> int:
    return math.floor(math.log10(abs(value))) if value else 0


def _is_moderate(value: float) -> bool:
    return _magnitude(value) in _PLAIN_MAGNITUDES


def _fixed(value: float, decimals: int) -> str:
    grouping = "," if abs(value) >= _GROUPED_FROM else ""
    return _signed(f"{round(value, decimals):z{grouping}.{max(decimals, 0)}f}")


def _signed(text: str) -> str:
    """Replace a leading hyphen by a true minus sign."""
    return "−" + text[1:] if text.startswith("-") else text
