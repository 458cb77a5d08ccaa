"""Any output, read as features."""
