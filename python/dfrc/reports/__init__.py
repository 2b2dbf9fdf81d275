"""What a run prints and draws when it ends."""
