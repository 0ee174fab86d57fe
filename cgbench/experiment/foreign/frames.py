"""One-hot features as the DataFrame that a foreign class gets with `input=frame`."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from cgbench.trees.coded import Kind
from cgbench.trees.terms import Term


def as_frame(features: np.ndarray, terms: Sequence[Term], kinds: Sequence[Kind]) -> pd.DataFrame:
    """Each text column becomes one of categories. A category without a term is a missing value."""
    columns, start = {}, 0
    for kind in kinds:
        if kind.n_categories:
            places = start + np.array(kind.order or range(kind.n_categories))
            is_hot = features[:, places] == 1
            codes = np.where(is_hot.any(axis=1), is_hot.argmax(axis=1), -1)
            names = [terms[at].category for at in places]
            columns[terms[start].column] = pd.Categorical.from_codes(codes, names, bool(kind.order))
        else:
            columns[terms[start].feature_name] = features[:, start]
        start += kind.n_categories or 1
    return pd.DataFrame(columns, copy=True)
