"""One-hot features as the DataFrame that a foreign class gets with `input=frame`."""

from collections.abc import Collection, Sequence
from itertools import groupby

import numpy as np
import pandas as pd

from cgbench.trees.terms import Term


def as_frame(features: np.ndarray, terms: Sequence[Term], text: Collection[str]) -> pd.DataFrame:
    """Each column of `text` becomes one of categories. A category without a term is a gap."""
    columns = {}
    for column, own in groupby(range(len(terms)), key=lambda at: terms[at].column):
        places = list(own)
        if column in text:
            is_hot = features[:, places] == 1
            codes = np.where(is_hot.any(axis=1), is_hot.argmax(axis=1), -1)
            categories, is_ordered = (
                [terms[at].category for at in places],
                terms[places[0]].is_ordered,
            )
            columns[column] = pd.Categorical.from_codes(codes, categories, is_ordered)
        else:
            columns |= {terms[at].feature_name: features[:, at] for at in places}
    return pd.DataFrame(columns, copy=True)
