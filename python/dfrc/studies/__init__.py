"""Monte Carlo studies, figures and benchmarks."""
