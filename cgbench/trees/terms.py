"""What a feature stands for in the user's table."""

from dataclasses import dataclass

DATE_SUFFIX = " (days since 1970)"
TIME_SUFFIX = " (hours since midnight)"


@dataclass(frozen=True)
class Term:
    """A column, or whether it holds a `category`. `fill` replaces a missing value."""

    column: str
    category: str | None = None
    is_date: bool = False
    fill: float | None = None
    is_ordered: bool = False  # The column's categories have an order.
    is_time: bool = False  # of day

    @property
    def feature_name(self) -> str:
        if self.category is not None:
            return f"{self.column}={self.category}"
        return self.column + DATE_SUFFIX * self.is_date + TIME_SUFFIX * self.is_time


def guessed_term(feature_name: str, threshold: float) -> Term:
    """For a stored tree that has only its features' names."""
    column, equals, category = feature_name.partition("=")
    if equals and abs(threshold - 0.5) < 1e-6:
        return Term(column, category)
    return Term(feature_name.removesuffix(DATE_SUFFIX), is_date=feature_name.endswith(DATE_SUFFIX))
