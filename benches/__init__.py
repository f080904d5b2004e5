"""Benchmarks. `python -m benches` measures speed, and `python -m benches.calibration` checks error bars."""
