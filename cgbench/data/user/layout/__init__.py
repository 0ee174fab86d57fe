"""From a grid of cells to named columns: titles, the header, and the table's width."""
