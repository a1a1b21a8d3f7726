"""The tokens of one of Gambit's files: names in quotes, braces, commas and numbers."""

import re

from jteamfp.files.text import LineError, line_at, number

_TOKEN = re.compile(r'"(?:[^"\\]++|\\.)*+"|[{},"]|[^\s{},"]+', re.DOTALL)
_ESCAPE = re.compile(r'\\(["\\])')
_MOST_DIGITS = 12  # more than any count has, and few enough to convert at once


class Tokens:
    """A text's tokens, taken one by one.

    Attributes:
        next: the token that will be taken next, which is "" at the end of the text.
    """

    def __init__(self, text: str) -> None:
        self.next = ""
        self._text = text
        self._matches = _TOKEN.finditer(text)
        self._position = 0
        self.take()

    def take(self) -> str:
        """Return the next token, and move past it."""
        taken = self.next
        match = next(self._matches, None)
        if match is None:
            self.next = ""
        else:
            self.next = match.group()
            self._position = match.start()
        return taken

    def skip(self, token: str) -> bool:
        """Move past the next token if it is this one, and return whether it was."""
        if self.next != token:
            return False
        self.take()
        return True

    def need(self, token: str, where: str) -> None:
        """Move past a token that must come next."""
        if not self.skip(token):
            raise self.expected(f"{token!r} {where}")

    def line(self) -> int:
        """Return the number of the next token's line."""
        return line_at(self._text, self._position)

    def error(self, cause: str) -> LineError:
        """Return an error at the next token's line."""
        return LineError(self.line(), cause)

    def expected(self, what: str) -> LineError:
        """Return the error which says that the next token isn't `what`."""
        if self.next == '"':
            return self.error(
                "a quote is never closed; "
                'the file is cut off, or a name needs its quotes written as \\"'
            )
        if not self.next:
            return self.error(f"expected {what}, but the file ends: it is cut off")
        return self.error(f"expected {what}, but found {self.next!r:.40}")

    def is_at_name(self) -> bool:
        """Return whether the next token is text in quotes."""
        return len(self.next) > 1 and self.next.startswith('"')

    def name(self, what: str) -> str:
        """Take text in quotes, and return it without them."""
        if not self.is_at_name():
            raise self.expected(f"{what} in double quotes")
        return _ESCAPE.sub(r"\1", self.take()[1:-1])

    def names(self, what: str) -> list[str]:
        """Take one or more names between braces, and return them."""
        self.need("{", f"before {what}")
        found = [self.name(what)]
        while not self.skip("}"):
            found.append(self.name(f"'}}', or more of {what}"))
        return found

    def payoff(self) -> float:
        """Take a number and any comma after it, and return the number."""
        try:
            value = number(self.next)
        except ValueError as error:
            raise self.error(str(error)) from None
        if value is None:
            raise self.expected("a payoff, as a number")
        self.take()
        self.skip(",")
        return value

    def whole_number(self, what: str, least: int, most: int) -> int:
        """Take a whole number that must lie within these bounds, and return it."""
        digits = self.next.removeprefix("+")
        if not (digits.isascii() and digits.isdigit()):
            raise self.expected(what)
        digits = digits.lstrip("0") or "0"
        if len(digits) > _MOST_DIGITS or not least <= int(digits) <= most:
            raise self.error(f"{what} must be from {least} to {most:,}, not {self.next:.40}")
        self.take()
        return int(digits)
