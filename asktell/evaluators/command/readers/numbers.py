"""Numbers as C, Fortran and Python print them. Whatever could be misread is refused."""

import math
import re

from ....formats.numbers import NUMBER, SWAP_MARKS, value_of
from ..failure import TrialError

_NO_NUMBER = {
    r"$": "has no value",
    r"[-+]?[qs]?nan|[-+]?1[.,]#(?:ind|[qs]nan)": "is NaN",
    r"[-+]?(?:inf(?:inity)?\b|∞|1[.,]#inf)": "is infinite",
    r"[-+.\d]*\*\*": "overflowed its field",
}
# What may not follow a number. Anything else is a unit or a remark.
_BAD_ENDINGS = {
    r"[ed](?:[-+]|(?!\w))|[-+]\d{0,2}$": "is cut off",
    r"(?:\s*[-+]\s*[\d.]+(?:e[-+]?\d+)?)?[ij]\b|,[-+]\.?\d|,\d+\.\d+e": "is a complex number",
    r"[,.]\d": "has an ambiguous decimal mark",
    r"[-+:/_'^#\u2019\xa0\u202f]\.?\d|x[\da-f]": "is not a plain number",
    r"\s*[x×*·]\s*10|\s+[ed][-+]\d": "has a detached exponent",
    r"\s*failed": "is marked as failed",
}


def leading_number(text: str, decimal: str | None = None) -> float:
    """The number with which the text begins. A unit after it is dropped, and scales nothing."""
    text = text.strip().lstrip("\"'").replace("\u2212", "-")[:1000]
    for pattern, reason in _NO_NUMBER.items():
        if re.match(pattern, text, re.I):
            raise TrialError(reason)
    if decimal == ",":
        text = re.sub(
            r"[,.](?=\d)|(?<=\d),(?=[eEdD][-+]\d)", lambda m: m[0].translate(SWAP_MARKS), text
        )
    if not (match := NUMBER.match(text)):
        raise TrialError("is not a number")
    rest = text[match.end() :]
    is_whole = not (match["point"] or match["fraction"] or match["exponent"])
    for pattern, reason in _BAD_ENDINGS.items():
        if re.match(pattern, rest, re.I):
            fix = 'if it is a decimal comma, declare decimal = ","' * (decimal is None)
            raise TrialError(reason, fix if "mark" in reason.split() else "")
    if is_whole and (match["bare"] or re.match(r"[-+]?[1-9]\d{0,2} \d{3}(?!\d)", text)):
        raise TrialError("is not a plain number")
    value = value_of(match)
    if math.isinf(value):
        raise TrialError("is infinite")
    return value
