"""How tables are written: text, Markdown, LaTeX, HTML, CSV and JSON."""
