"""Anyone's scikit-learn classifier as a method: `package.module:Class`."""
