"""A tree in forms that work without cgbench: rules, SQL and Python.

`as_sql` is imported where it is needed, since sqlglot takes a while to load.
"""

from cgbench.trees.portable.as_python import to_python
from cgbench.trees.portable.as_rules import to_rules
from cgbench.trees.portable.conditions import Portable

__all__ = ["Portable", "to_python", "to_rules"]
