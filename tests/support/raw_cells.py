"""Tables as people write them, with the kinds of cell that the exports clean."""

import csv
from datetime import datetime, timedelta, timezone
from pathlib import Path
from unicodedata import normalize

import numpy as np

N_ROWS = 80
NAMES = [
    "Age",
    "select",
    'the "size"',
    "it's",
    "a`b]c",
    "größe",
    "back\\slash",
    "50% ?",
    "two words",
]


def _choice(rng, cells):
    return [cells[at] for at in rng.integers(len(cells), size=N_ROWS)]


def _spelt(*cells):
    return lambda rng: _choice(rng, cells)


def _numbers(spell):
    return lambda rng: [*map(spell, _choice(rng, rng.normal(0, 3000, 25).tolist()))]


def _moments(*spellings):
    """Within a few days, so that hours and zones matter. Some show which part is the day."""

    def cells(rng):
        minutes = _choice(rng, rng.integers(4 * 24 * 60, size=25).tolist())
        moments = [datetime(2021, 9, 28) + timedelta(minutes=m) for m in minutes]
        return [
            spell(moment) if callable(spell) else moment.strftime(spell)
            for moment, spell in zip(moments, _choice(rng, spellings), strict=True)
        ]

    return cells


def _in_zone(hours):
    return lambda moment: moment.replace(tzinfo=timezone(timedelta(hours=hours))).isoformat()


def _german(number):
    return f"{number:,.2f} €".translate(str.maketrans(",.", ".,"))


KINDS = {
    "truth values": _spelt("TRUE", "FALSE"),
    "small truth values": _spelt("true", "false"),
    "yes and no": _spelt("yes", "no"),
    "padded text": _spelt(" van", "van  ", "rail\xa0", "\u2003rail", "\tpost", "post", "\xa0\tair"),
    "accents": _spelt("Köln", normalize("NFD", "Köln"), normalize("NFD", "Besançon"), "雪", "Koln"),
    "line breaks": _spelt("two\nlines", "one\r\nmore", "two lines", "last\n", "a\u2028b"),
    "letter case": _spelt("van", "Van", "VAN", "ß", "ss"),
    "quotes": _spelt("it's", 'a "b"', "back\\", "\\n", "\\'; --", "50%", "a_b", "{0}", "$$"),
    "the word NULL": _spelt("van", "rail", "post", "NULL"),
    "codes": _spelt("01", "02", "10", "1.50", "7"),
    "numbers": _numbers(repr),
    "padded numbers": _numbers(lambda x: f"\xa0{x:.0f} " if x > 0 else f" {x:.1f}"),
    "long numbers": lambda rng: _choice(rng, [str(2**53 + n) for n in range(-3, 12)]),
    "thousands": _numbers(lambda x: f"{x:,.2f}"),
    "debts": _numbers(lambda x: f"${x:,.0f}" if x > 0 else f"(${-x:,.0f})"),
    "decimal commas": _numbers(_german),
    "units": _numbers(lambda x: f"{x:.1f} kg".replace("-", "\u2212")),
    "percentages": _numbers(lambda x: f"{abs(x) / 100:.0f}%"),
    "amounts": _numbers(lambda x: f"${x / 1000:.1f}M" if x > 1000 else f"${abs(x):.0f}K"),
    "dates": _moments("%Y-%m-%d"),
    "ISO times": _moments("%Y-%m-%dT%H:%M:%S", "%Y-%m-%d %H:%M:%S"),
    "zones": _moments(_in_zone(5.5), _in_zone(-8), "%Y-%m-%dT%H:%M:%SZ", "%Y-%m-%d %H:%M:%S+02"),
    "short offsets": _moments("%Y-%m-%d %H:%M:%S -0500", "%Y-%m-%d %H:%M:%S UTC"),
    "online forms": _moments("%Y/%m/%d %-I:%M:%S %p GMT+2", "%Y/%m/%d %-I:%M:%S %p GMT-5:30"),
    "named zones": _moments("%Y-%m-%d %H:%M:%S EST", "%d.%m.%Y %H:%M CET", "%d.%m.%Y %H:%M GMT"),
    "day first": _moments("%d/%m/%Y"),
    "month first": _moments("%-m/%-d/%Y %I:%M %p"),
    "months": _spelt("1997-03", "1997-11", "2003-01", "2010-12"),
    "times of day": _moments("%-H:%M"),
    "times with PM": _moments("%-I:%M:%S %p"),
    "other times": _moments("%Hh%M", "%-I.%M p.m.", "%-I am", "%H:%M:00,%M"),
    "fractions of a second": _moments("2021-09-28T10:00:59.999%H+02:00"),
    "ticks": _spelt("Y", "Y", ""),
    "ones": _spelt("1", "1", ""),
}
MISSING = [(), (), ("",), ("", "NA"), ("NaN",), ("?", " ", "N/A\xa0")]


def write_table(path, rng, kinds):
    """Returns the name of each kind's column. The class hangs on every one of them."""
    names = dict(zip(kinds, rng.choice(NAMES, len(kinds), replace=False).tolist(), strict=True))
    columns, score = {"place": [*range(N_ROWS)]}, np.zeros(N_ROWS)
    for kind, name in names.items():
        cells, words = KINDS[kind](rng), MISSING[rng.integers(len(MISSING))]
        for row in rng.choice(N_ROWS, 10 * bool(words)):
            cells[row] = words[rng.integers(len(words))]
        columns[name] = cells
        score += rng.random(N_ROWS)[np.unique(cells, return_inverse=True)[1]]
    columns["class"] = np.array(["low", "it's\\", "hög"])[score.argsort().argsort() * 3 // N_ROWS]
    write_columns(path, columns)
    return names


def write_columns(path, columns):
    with Path(path).open("w", newline="") as file:
        csv.writer(file).writerows([columns, *zip(*columns.values(), strict=True)])
