"""One module to a group of checks; each exports `CHECKS` for the catalogue."""
