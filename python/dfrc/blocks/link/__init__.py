"""The data link: base station, user, and the blocks that they are made of."""
