"""A saved model's figures on labelled rows, and their forms: text, JSON and a page."""
