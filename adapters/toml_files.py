"""TOML as people write it. No message shows a line, since that may hold a password."""

import re
import tomllib
from typing import Any

from ircur.adapters.errors import UserError

DEEPEST = 32  # This bounds both the nesting of values and the dots in a key.
MOST_DIGITS = 100  # Python refuses to print a far longer number, so no later message could name it.
_TOO_DEEP = f"its brackets are nested too deeply, more than {DEEPEST} times; is it the right file?"
_TOO_LONG = f"a number has more than {MOST_DIGITS} digits; is it the right file?"

# tomllib takes memory by the square of a key's dots, 850 MB for 15,000. So they are counted first.
_KEY_PART = r"""(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')"""
_LONG_KEY = re.compile(rf"(?:^|[\[{{,])(?:[ \t]*+{_KEY_PART}[ \t]*+\.){{{DEEPEST + 1}}}", re.MULTILINE)

# The first pattern that matches a faulty line gives the hint.
_HINTS = {
    r"^\s*(```|~~~)": "remove the Markdown fence (the line of backticks) that was pasted with it",
    "\u00a0": "replace the no-break space in it with a plain one",
    r"""(?i)^\s*(password|token|username|webhook)\s*=\s*[^\s"'“‘]""": "put it in quotation marks",  # noqa: RUF001
    r"""(?i)^\s*(password|token)\s*=\s*".*(\\|".*")""": "put a secret with \\ or \" in 'single quotes'",
    r"""^\s*\[[^]"']*\w +\w""": "a name has no spaces; use - or _, as in [cameras.front-door]",
    r"""^\s*\[[^]"']*[^\x00-\x7f]""": 'put such a name in quotation marks, as in [cameras."Küche"]',
    r"\\": "write a path with / or in 'single quotes'",
    r"=\s*(True|False|TRUE|FALSE)\b": "write true and false in lower case",
    "[“”‘’]": "use straight quotation marks",  # noqa: RUF001
    r"=\s*\d+,\d+\s*$": "write a decimal with a point",
    r"""=\s*([A-Za-z/.]|[\d.]+:)""": "put text in quotation marks",
    r"^\s*\w+:\s": "write key = value, with = in place of the colon",
}


def parse_toml(text: str) -> dict[str, Any]:
    """Raises UserError."""
    if long_key := _LONG_KEY.search(text):
        line = text.count("\n", 0, long_key.start()) + 1
        raise UserError(f"line {line}: a key has more than {DEEPEST} dots; is it the right file?")
    try:
        document = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise UserError(_explained(error, text)) from None
    except RecursionError:
        raise UserError(_TOO_DEEP) from None
    except ValueError:  # Python refuses to convert thousands of digits.
        raise UserError(_TOO_LONG) from None
    _check_limits(document, depth=0)
    return document


def _explained(error: tomllib.TOMLDecodeError, text: str) -> str:
    """The error's message without anything that may be secret, and with a hint if one fits."""
    problem, _, place = str(error).rpartition(" (at ")
    # It may quote a key that is a pasted address with its login, or else a character of a password.
    secret = r"\(.*\)" if "@" in problem else r"(?<=character) .*"
    problem = re.sub(secret, "", problem)
    message = f"not valid TOML: {problem} (at {place}"
    lines = text.split("\n")
    number = re.search(r"line (\d+)", place)
    line = lines[int(number[1]) - 1] if number else lines[-1]
    for pattern, hint in _HINTS.items():
        if re.search(pattern, line[:1000]):
            return f"{message}; {hint}"
    return message


def _check_limits(value: object, depth: int) -> None:
    if isinstance(value, dict | list):
        if depth > DEEPEST:
            raise UserError(_TOO_DEEP)
        for inner in value.values() if isinstance(value, dict) else value:
            _check_limits(inner, depth + 1)
    elif isinstance(value, int) and abs(value) >= 10**MOST_DIGITS:
        raise UserError(_TOO_LONG)
