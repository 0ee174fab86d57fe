"""CART: scikit-learn's, and a compiled one that grows many trees on binned data."""
