"""Records in; tables, figures and pages out. Nothing here fits a model."""
