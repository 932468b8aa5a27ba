"""The experiments of Bai et al., "Partial Gromov-Wasserstein Metric", with their figures beside ours."""
