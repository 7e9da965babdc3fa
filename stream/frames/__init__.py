"""From what a caller passes to a grid of cells: checks, conversion, ignored areas and the clock."""
