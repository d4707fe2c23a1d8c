"""Accuracy, ablation, robustness and scale benchmarks. See docs/benchmarks.md."""
