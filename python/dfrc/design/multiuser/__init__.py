"""Linear precoders for several users who share the same cells, under the radar's limits.

Inside this package the noise variance and the power are 1, the users' channels are stacked as
[subcarrier, user · rx, tx], and their precoders stand side by side as [subcarrier, tx, user ·
stream].
"""
