"""What one solve has spent and found: its limits, its history, its log and its best answer."""
