"""Monte Carlo studies that a user describes in a TOML file."""
