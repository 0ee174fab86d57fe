"""The errors and messages that a user is meant to read. Errors are shown without a traceback."""

import sys
from collections.abc import Callable, Iterable, Sequence
from difflib import get_close_matches

Tell = Callable[[str], None]  # Takes a message for the user.


class CgbenchError(Exception):
    """Something failed; the message names the cause and the way out."""

    exit_code = 1


class InputError(CgbenchError):
    """The command, a setting or an input file is wrong."""

    exit_code = 2


def unknown(kind: str, name: str, known: Iterable[str], advice: str = "") -> InputError:
    """The error for a name that is not among `known`, with the nearest one as a suggestion."""
    by_folded = {option.casefold(): option for option in known}
    nearest = get_close_matches(name.casefold(), by_folded, n=1)
    hint = f" Did you mean {by_folded[nearest[0]]!r}?" if nearest else ""
    advice = advice or f"Choose from: {', '.join(by_folded.values())}."
    return InputError(f"unknown {kind} {name!r}.{hint} {advice}")


def listed(names: Sequence[str], most: int = 10) -> str:
    """The first of `names`, quoted."""
    return ", ".join(map(repr, names[:most])) + ", ..." * (len(names) > most)


def tell(message: str) -> None:
    # Looked up each time, since a progress bar redirects standard error while it shows.
    print(message, file=sys.stderr, flush=True)


def warn(message: str) -> None:
    tell(f"warning: {message}")


def tell_contradictions(contradictions: Iterable[object]) -> None:
    for contradiction in contradictions:
        tell(f"CONTRADICTION: {contradiction}.")
