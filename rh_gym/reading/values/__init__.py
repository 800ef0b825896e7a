"""From a column to a series: which column, its unit, and a meter's running total."""
