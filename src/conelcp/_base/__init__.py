"""What every layer shares: errors, array types, status records and safe file writing."""
