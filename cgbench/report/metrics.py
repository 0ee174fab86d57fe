"""The measures by which a report can rank methods. Imports nothing heavy."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Metric:
    """A measure in percent; higher is better. `test` and `train` are its columns in `runs`.

    It says little without the metric that it is `traded_for`, if it has one.
    """

    noun: str
    test: str
    train: str | None = None
    is_of_probabilities: bool = False
    traded_for: str | None = None

    @property
    def title(self) -> str:
        return self.noun[0].upper() + self.noun[1:]

    @property
    def parts(self) -> dict[str, str]:
        """The column of each part of a split on which it is measured."""
        return ({"train": self.train} if self.train else {}) | {"test": self.test}

    @property
    def size(self) -> str:
        """The column with the leaves that a tree needs for its score."""
        return "all_leaves" if self.is_of_probabilities else "leaves"


ACCURACY = Metric("accuracy", "test_accuracy", "train_accuracy")
METRICS = {
    "accuracy": ACCURACY,
    "balanced": Metric("balanced accuracy", "balanced_accuracy"),
    "auc": Metric("AUC", "test_auc", is_of_probabilities=True),
    "brier": Metric("Brier skill", "test_brier_skill", is_of_probabilities=True),
    "cost": Metric("saving in cost", "test_saving"),
    "recall": Metric("recall", "test_recall", traded_for="specificity"),
    "specificity": Metric("specificity", "test_specificity", traded_for="recall"),
}
