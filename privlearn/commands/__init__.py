"""One module to a command; each exports the function `command`."""
