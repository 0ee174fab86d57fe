"""The time zone after a time, as online forms and programs write it."""

import re

# Hours ahead of UTC. Of names that several countries use, these are North America's and Britain's.
_NAMES = {
    -10: "HST",
    -9: "AKST",
    -8: "PST AKDT",
    -7: "MST PDT",
    -6: "CST MDT",
    -5: "EST CDT",
    -4: "AST EDT",
    -3: "ADT",
    0: "Z UTC GMT WET",
    1: "CET WEST BST WAT MEZ",
    2: "EET CEST SAST CAT MESZ",
    3: "EEST MSK EAT",
    8: "SGT HKT AWST",
    9: "JST KST",
    10: "AEST",
    11: "AEDT",
    12: "NZST",
    13: "NZDT",
}
_HOURS = {name: hours for hours, names in _NAMES.items() for name in names.split()}
_OFFSET = r"((UTC|GMT) ?[-+]\d\d?|[-+]\d\d)(:?\d\d)?"
ZONE = rf"({_OFFSET}( [A-Z]{{3,5}}| \([^()]*\))?|{'|'.join(_HOURS)})"


def as_offset(zone: str) -> str:
    """Such as `+02:00`. pandas would take `GMT+2` for two hours behind UTC, as POSIX does."""
    if zone in _HOURS:
        return f"{_HOURS[zone]:+03}:00"
    found = re.search(r"([-+])(\d\d?):?(\d\d)?(?!\d)", zone)
    assert found
    return f"{found[1]}{found[2]:0>2}:{found[3] or '00'}"
