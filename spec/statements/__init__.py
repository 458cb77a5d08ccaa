"""One module to a group of statements; each exports `STATEMENTS` for the registry."""
