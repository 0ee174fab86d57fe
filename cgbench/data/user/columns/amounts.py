"""Amounts in thousands, millions or billions, such as `$151K`, `2,3 Mio. €` or `1.2k`."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from cgbench.data.user.columns.text_kinds import FEW_VALUES
from cgbench.data.user.table import TEXT

_SPELLINGS = {
    3: ("k", "thousand", "tsd"),
    6: ("m", "mm", "mn", "mln", "mil", "mio", "million", "millions"),
    9: ("b", "bn", "bln", "mrd", "billion", "billions"),
    12: ("t", "tn", "trn", "trillion"),
}
_POWERS = {spelling: power for power, spellings in _SPELLINGS.items() for spelling in spellings}
_ALSO_UNITS = {"k", "m", "mm", "mil", "b", "t", "tn"}  # kelvin, metres, bytes, tonnes, ...
_SCALE = f"(?i:{'|'.join(_POWERS)})"
_CURRENCY = r"(?:[A-Z]{0,2}\$|[€£¥₹₩₽₺]|USD|EUR|GBP|JPY|CHF|CAD|AUD|INR|CNY)"
_AMOUNT = (
    rf"^(?P<sign>[-+(]?)(?P<before>(?:{_CURRENCY} ?)?)(?P<inner_sign>[-+(]?)"
    rf"(?P<digits>[.,]?[0-9](?:[0-9.,' ]*[0-9])?)(?: ?(?P<scale>{_SCALE})\.?)?"
    rf"(?P<after>(?: ?{_CURRENCY})?)(?P<closing>\)?)$"
)


@dataclass(frozen=True, eq=False)
class Amounts:
    """Words taken apart. `is_amount` marks those that are a number, with or without a scale, in
    the `currency` (before and after the number) or in none. The others stay whole in `digits`.
    """

    is_amount: np.ndarray
    digits: pd.Series
    scales: pd.Series
    currency: tuple[str, str]

    @property
    def in_full(self) -> pd.Series:
        """With an exponent for the scale: `2.3e6` is exact, and 2.3 times a million is not."""
        exponents = {s: f"e{_POWERS[s.lower()]}" if s else "" for s in self.scales.unique()}
        return self.digits + self.scales.map(exponents).astype(TEXT)


def is_currency(unit: str) -> bool:
    return bool(re.fullmatch(_CURRENCY, unit))


def may_have_scales(words: pd.Series) -> bool:
    """A quick test that spares most columns the rest."""
    return bool(words.str.contains(rf"[0-9] ?{_SCALE}(?:\b|[A-Z]{{3}})").any())


def taken_apart(words: pd.Series) -> Amounts:
    found = pc.extract_regex(pa.array(words), _AMOUNT)

    def part(name: str) -> pd.Series:
        texts = pc.struct_field(found, name).fill_null("")
        return pd.Series(pd.array(texts, dtype=TEXT), index=words.index)

    before, after, sign = part("before"), part("after"), part("sign") + part("inner_sign")
    currencies = (before + after).str.strip()
    named = np.flatnonzero(currencies != "")
    currency = (before.iloc[named[0]], after.iloc[named[0]]) if len(named) else ("", "")
    is_amount = (
        (part("digits") != "")
        & (sign + part("closing")).isin(["", "-", "+", "()"])
        & currencies.isin(["", "".join(currency).strip()])
    ).to_numpy(bool)
    digits = (sign.str.replace("(", "-") + part("digits")).where(is_amount, words)
    return Amounts(is_amount, digits, part("scale").where(is_amount, ""), currency)


def are_scaled(amounts: Amounts) -> bool:
    """Whether the letters are sure to be scales, and no units as in `300K`, `5m` or `512B`."""
    spellings = set(amounts.scales.unique()) - {""}
    letters = {spelling.lower() for spelling in spellings}
    if not letters:
        return False
    if any(amounts.currency) or letters - _ALSO_UNITS:
        return True
    powers = sorted({_POWERS[letter] for letter in letters})
    if len(powers) > 1:
        are_adjacent = bool((np.diff(powers) == 3).all())
        return are_adjacent and not any(_is_smallest_unit(amounts, s) for s in ("m", "B"))
    if len(letters) > 1:
        return False
    is_k = spellings == {"k"} and not _are_grades(amounts)  # Kelvin has a capital.
    return is_k or _continues_plain_numbers(amounts, 10.0 ** powers[0])


def shared_letter(amounts: Amounts) -> str | None:
    """The letter that every number but 0 ends in. Scale or unit, it leaves their order alone."""
    letters = set(amounts.scales[amounts.digits != "0"].unique())
    is_shared = amounts.is_amount.all() and len(letters) == 1 and not _are_grades(amounts)
    return min(letters) if is_shared and letters != {""} else None


def _are_grades(amounts: Amounts) -> bool:
    """A few whole numbers, as in `14k, 18k` of gold or `32B, 34B`."""
    return len(amounts.digits) <= FEW_VALUES and not _has_fractions(amounts.digits)


def _is_smallest_unit(amounts: Amounts, letter: str) -> bool:
    """Whole hundreds of it beside other letters, as in `800m, 5k` or `512B, 1.5K, 2.0M`."""
    has_letter = (amounts.scales == letter).to_numpy(bool)
    own = amounts.digits[has_letter]
    if own.empty or _has_fractions(own) or np.median(_sizes(own)) < 100:
        return False
    return _are_grades(amounts) or _has_fractions(amounts.digits[amounts.is_amount])


def _continues_plain_numbers(amounts: Amounts, factor: float) -> bool:
    """As `1.2K` continues `950`. Beside `295`, `300K` is rather the same size with its unit."""
    has_scale = (amounts.scales != "").to_numpy(bool)
    plain = amounts.digits[amounts.is_amount & ~has_scale]
    if plain.empty:
        return False
    smallest, largest_plain = _sizes(amounts.digits[has_scale]).min(), _sizes(plain).max()
    return bool(largest_plain >= factor / 10 and smallest * factor <= 30 * largest_plain)


def _has_fractions(digits: pd.Series) -> bool:
    return bool(digits.str.contains("[.,]").any())


def _sizes(digits: pd.Series) -> np.ndarray:
    """Without the sign and the fraction, whichever the decimal mark is."""
    whole = digits.str.replace(r"[.,][0-9]{1,2}$", "", regex=True)
    return ("0" + whole.str.replace("[^0-9]", "", regex=True)).astype(float).to_numpy()
