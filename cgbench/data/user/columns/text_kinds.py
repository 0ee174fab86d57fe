"""Tell the kinds of text apart: identifiers, codes, levels, and numbers with a stray word."""

import re

import numpy as np
import pandas as pd

from cgbench.data.user.names import name_words
from cgbench.data.user.table import Texts

FEW_VALUES = 10
MOST_LEVELS = 30
DISTINCT_SHARE = 0.9  # An identifier may have a few repeats.
_OPEN_END = r"more|less|fewer|over|under|above|below|plus|up to|many|several"
_LEVEL = re.compile(
    rf"(?i)([<>≤≥]=? ?\d++|\d+ ?\+|\d+ ?(-|to) ?\d++)( ?\w+)?|.*(?<![a-z])({_OPEN_END})(?![a-z]).*"
)
# QX 9809, 85123A or 12-345, but neither `12 kg` nor `about 300`.
_CODE = re.compile(r"^[^A-Z]*+[A-Z].*\d|^\D*+\d.*[A-Z]|[a-z][-_]?\d|\d[-/]\d")
_NAME_OF_CODES = re.compile(r"(.* )?(\w*code|zip|postal|plz|postleitzahl|sku)s?( .*)?")


def never_repeats(known: Texts) -> bool:
    return len(known.words) > max(FEW_VALUES, DISTINCT_SHARE * known.counts.sum())


def are_codes(known: Texts, is_number: np.ndarray) -> bool:
    """Mostly distinct cells of digits alone, among which a good many others have letters too."""
    words = known.series
    is_mixed = is_number.sum() > FEW_VALUES or 2 * is_number.sum() >= len(words)
    if not is_mixed or len(words) <= max(FEW_VALUES, known.counts.sum() / 2):
        return False
    others = words[~is_number]
    n_codes = sum(bool(_CODE.search(word)) for word in others)
    is_digits = words[is_number].str.fullmatch("[0-9]+").all()
    return bool(is_digits) and n_codes >= max(3, 0.02 * len(words), 0.8 * len(others))


def are_named_codes(known: Texts, is_number: np.ndarray) -> bool:
    """Such as postcodes, which repeat, and of which only a few may have letters."""
    if not _NAME_OF_CODES.fullmatch(name_words(known.name)):
        return False
    is_digits = known.series[is_number].str.fullmatch("[0-9]+").all()
    return bool(is_digits) and any(map(_CODE.search, known.series[~is_number]))


def are_levels(bare: pd.Series, counts: np.ndarray, is_number: np.ndarray) -> bool:
    """Few values, whose words are common (2, van), open-ended (2, 3+) or letters (10, J, Q, K)."""
    n_values, n_cells = bare.nunique(), counts.sum()
    is_common = counts[~is_number] >= max(3, n_cells / 10)
    if n_values <= FEW_VALUES and is_common.all():
        return True
    if n_values > max(FEW_VALUES, min(MOST_LEVELS, n_cells / 3)):
        return False
    is_level = np.array([bool(_LEVEL.fullmatch(word)) for word in bare[~is_number]])
    are_whole = bare[is_number].str.fullmatch("-?[0-9]+([.,]0)?").all()
    are_ranks = bare.str.fullmatch("[A-Z]").sum() >= 3
    return bool(are_whole and (are_ranks or (is_level.any() and (is_level | is_common).all())))
