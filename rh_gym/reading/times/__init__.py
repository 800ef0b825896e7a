"""From a table to intervals of time: the columns, the zone, the instants, their spacing."""
