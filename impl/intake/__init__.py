"""From a file or a frame to the coded rows, or the tallies, that a kernel is given."""
