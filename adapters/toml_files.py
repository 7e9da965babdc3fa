"""TOML as people write it. No message shows a line, since that may hold a password."""

import re
import tomllib
from typing import Any

from ircur.adapters.errors import UserError

DEEPEST, MOST_DIGITS = 32, 100
_STRINGS_AND_COMMENTS = re.compile(
    r'"""(?:[^"\\]++|\\.|"(?!""))*+(?:"{3,5}|.*)|'
    r"'{3}(?:[^']++|'(?!''))*+(?:'{3,5}|.*)|"
    r""""(?:[^"\\\n]++|\\.)*+"?|'[^'\n]*+'?|#[^\n]*+""",
    re.S,
)
_EXCESSES = {  # tomllib takes quadratic memory for the first, and raises no error of its own for the second
    rf"\.(?:[ \t]*+[\w-]++[ \t]*+\.){{{DEEPEST}}}": f"a key has more than {DEEPEST} dots",
    rf"\b[0-9]\w{{{MOST_DIGITS}}}": f"a number has more than {MOST_DIGITS} digits",
}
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
    _refuse_excess(_STRINGS_AND_COMMENTS.sub(_placeholder, text))
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        problem, _, place = str(error).rpartition(" (at ")
        number = re.search(r"line (\d+)", place)
        line = text.split("\n")[int(number[1]) - 1 if number else -1][:1000]
        hints = [hint for pattern, hint in _HINTS.items() if re.search(pattern, line)]
        # It quotes keys, of which a pasted address may be one, and single characters, of a password too.
        problem = re.sub(r"\(.*\)" if "@" in problem else r"(?<=character) .*", "", problem)
        raise UserError(
            f"not valid TOML: {problem} (at {place}" + (f"; {hints[0]}" if hints else "")
        ) from None


def _placeholder(found: re.Match[str]) -> str:
    return ("" if found[0][0] == "#" else "s") + "\n" * found[0].count("\n")


def _refuse_excess(bare: str) -> None:
    """`bare` is the text without its strings and comments."""

    def refuse(found: re.Match[str], problem: str) -> UserError:
        line = bare.count("\n", 0, found.start()) + 1
        return UserError(f"line {line}: {problem}; is it the right file?")

    for pattern, problem in _EXCESSES.items():
        if found := re.search(pattern, bare):
            raise refuse(found, problem)
    depth = 0
    for found in re.finditer(r"[][{}]", bare):
        depth = max(0, depth + (1 if found[0] in "[{" else -1))
        if depth > DEEPEST:
            raise refuse(found, f"its brackets are nested too deeply, more than {DEEPEST} times")
