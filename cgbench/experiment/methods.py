"""The methods that `--method` can name."""

import importlib.util
import pkgutil
from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

from cgbench.errors import InputError, unknown
from cgbench.learners.parameters import (
    CartParameters,
    CartSetsParameters,
    CghParameters,
    DpParameters,
    DpPlusCvParameters,
    DpPlusParameters,
    DpStarParameters,
    OctParameters,
    PaperParameters,
    Parameters,
    RivalParameters,
)
from cgbench.learners.peers.parameters import LicketySplitParameters, StreedParameters
from cgbench.wording import joined

if TYPE_CHECKING:
    from cgbench.data.dataset import Dataset
    from cgbench.search.problem import Fit, Problem

CLASS_WEIGHT = "class_weight"
ALL_TREES, SAMPLED_SPLITS = "all trees", "sampled splits"
OWN_THRESHOLDS = "its own thresholds"
MOST_CATEGORIES = 255  # in a column of scikit-learn's tree


@dataclass(frozen=True)
class Method:
    """A built-in method. `fit` names a function `(Problem, Parameters) -> Fit`.

    Raise `version` when a change alters the method's results, so that stored runs are not reused.
    `cost` is a rough relative running time, by which long runs start first.
    `proves_over` names the trees that its `optimal` and its bound speak of.
    `obstacle` says why it cannot run on a data set, if so. It is then skipped there.
    """

    title: str
    fit: str
    parameters: type[Parameters] = Parameters
    version: int = 1
    cost: float = 1.0
    uses_solver: bool = False
    takes_weights: bool = True
    keeps_time: bool = True  # It returns by itself at the limit, so it need not be stopped there.
    extra: tuple[str, str] | None = None  # cgbench's extra, and the module that it installs
    proves_over: str | None = None
    may_quit_at_limit: bool = False  # It may then raise or exit, which is not a failure.
    takes_codes: bool = False  # Filled codes give the same tree as their one-hot matrix.
    needs_warm_up: bool = True  # A tiny fit compiles its kernels before the clock starts.
    warm_up_fit: str | None = None  # reaches the same kernels, where `fit` is slow even if tiny
    obstacle: "Callable[[Dataset], str | None] | None" = None

    @property
    def defaults(self) -> dict[str, Any]:
        weights = {CLASS_WEIGHT: None} if self.takes_weights else {}
        return {**asdict(self.parameters()), **weights}

    def load(self) -> "Callable[[Problem, Any], Fit]":
        return pkgutil.resolve_name(self.fit)


def _against_cart_sets(dataset: "Dataset") -> str | None:
    from sklearn import __version__
    from sklearn.tree import DecisionTreeClassifier

    if "categorical_features" not in DecisionTreeClassifier().get_params():
        return f"it needs scikit-learn 1.10 (Python 3.12 or later), and this is {__version__}"
    if len(dataset.class_names) > 2:
        return "scikit-learn splits on sets of categories only for two classes"
    if any(kind.n_categories > MOST_CATEGORIES for kind in dataset.rows.kinds):
        return f"scikit-learn takes at most {MOST_CATEGORIES} categories in a column"
    return None


METHODS = {
    "cart": Method(
        "CART",
        "cgbench.learners.cart:fit_cart",
        CartParameters,
        cost=0.01,
        keeps_time=False,
        takes_codes=True,
    ),
    "cart-star": Method(
        "CART*",
        "cgbench.learners.paper.cart_star:fit_cart_star",
        cost=0.1,
        takes_weights=False,
        keeps_time=False,
        warm_up_fit="cgbench.learners.cart:fit_with_kernel",
    ),
    "cart-sets": Method(
        "CART-sets",
        "cgbench.learners.cart_sets:fit_cart_sets",
        CartSetsParameters,
        cost=0.01,
        keeps_time=False,
        needs_warm_up=False,
        obstacle=_against_cart_sets,
    ),
    "cgh": Method(
        "CGH",
        "cgbench.learners.paper.colgen:fit_cgh",
        CghParameters,
        uses_solver=True,
        proves_over=SAMPLED_SPLITS,
    ),
    "cgh-paper": Method(
        "CGH-paper",
        "cgbench.learners.paper.colgen:fit_cgh_paper",
        PaperParameters,
        cost=50,
        uses_solver=True,
        proves_over=SAMPLED_SPLITS,
    ),
    "oct": Method(
        "OCT",
        "cgbench.learners.paper.rivals:fit_oct",
        OctParameters,
        cost=500,
        uses_solver=True,
        proves_over=ALL_TREES,
        needs_warm_up=False,
    ),
    "binoct-star": Method(
        "BinOCT*",
        "cgbench.learners.paper.rivals:fit_binoct_star",
        RivalParameters,
        cost=500,
        uses_solver=True,
        proves_over=OWN_THRESHOLDS,
        needs_warm_up=False,
    ),
    "dp": Method(
        "DP",
        "cgbench.learners.paper.dp:fit_dp",
        DpParameters,
        cost=0.2,
        proves_over=SAMPLED_SPLITS,
    ),
    "dp-plus": Method(
        "DP+",
        "cgbench.learners.dp_plus:fit_dp_plus",
        DpPlusParameters,
        version=4,
        proves_over=ALL_TREES,
    ),
    "dp-plus-cv": Method(
        "DP+CV", "cgbench.learners.dp_plus_cv:fit_dp_plus_cv", DpPlusCvParameters, version=3, cost=2
    ),
    "dp-star": Method(
        "DP*",
        "cgbench.learners.dp_star:fit_dp_star",
        DpStarParameters,
        version=5,
        warm_up_fit="cgbench.learners.dp_star.fit:load_dp_star",
    ),
    "contree": Method(
        "ConTree",
        "cgbench.learners.peers.contree:fit_contree",
        version=2,
        cost=50,
        takes_weights=False,
        extra=("peers", "pycontree"),
        proves_over=ALL_TREES,
    ),
    "streed": Method(
        "STreeD",
        "cgbench.learners.peers.streed:fit_streed",
        StreedParameters,
        cost=50,
        takes_weights=False,
        extra=("peers", "pystreed"),
        may_quit_at_limit=True,
    ),
    "streed-exact": Method(
        "STreeD-exact",
        "cgbench.learners.peers.streed:fit_streed_exact",
        cost=50,
        takes_weights=False,
        extra=("peers", "pystreed"),
        proves_over=ALL_TREES,
        may_quit_at_limit=True,
        obstacle=lambda dataset: None if dataset.is_binary else "it takes only binary features",
    ),
    "licketysplit": Method(
        "LicketySPLIT",
        "cgbench.learners.peers.lickety:fit_licketysplit",
        LicketySplitParameters,
        cost=50,
        extra=("peers", "licketysplit"),
        may_quit_at_limit=True,
        needs_warm_up=False,
    ),
}


def is_foreign(name: str) -> bool:
    """Whether this is somebody's own classifier, `package.module:Class`."""
    return ":" in name


def methods_with(parameter: str) -> str:
    """The built-in methods that take it, in words."""
    names = [name for name, own in METHODS.items() if parameter in own.defaults]
    return joined(names, "or") if names else ""


def used_up(time_limit: float, seconds: float) -> bool:
    """Whether a learner that watches the limit on a clock of its own will have seen it run out."""
    return seconds >= 0.98 * time_limit - 0.05


def find_method(name: str) -> Method:
    """The built-in method of this name, ready to run."""
    if name not in METHODS:
        advice = f"Choose from {', '.join(METHODS)}, or give package.module:Class."
        raise unknown("method", name, METHODS, advice)
    method = METHODS[name]
    if method.extra and not importlib.util.find_spec(method.extra[1]):
        extra, package = method.extra
        raise InputError(f"{name} needs the extra '{extra}': pip install {package}")
    return method
