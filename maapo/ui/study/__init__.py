"""The Compare and Benchmark pages."""
