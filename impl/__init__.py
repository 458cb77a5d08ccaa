"""What users run on private data. Its public names are those of `privlearn`."""
