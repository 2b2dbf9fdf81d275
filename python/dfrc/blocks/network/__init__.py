"""The blocks that join the link to the host's network."""
