"""A tree in forms that work without cgbench: rules, SQL and Python."""

from cgbench.trees.portable.as_python import to_python
from cgbench.trees.portable.as_rules import to_rules
from cgbench.trees.portable.as_sql import to_sql
from cgbench.trees.portable.conditions import Portable

EXPORTS = {"rules": to_rules, "sql": to_sql, "python": to_python}

__all__ = ["EXPORTS", "Portable", "to_python", "to_rules", "to_sql"]
