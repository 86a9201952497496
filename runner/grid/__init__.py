"""From a file or a dict to checked cells: `reading.read_grid`."""
