"""The paper's method and its two baselines, with their superpixels and K-means."""
