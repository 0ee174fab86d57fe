"""The paper's methods, its baselines and its rivals."""
