"""What every package shares: the errors, the kernel decorators and their cache, SIMD types and small vectors."""
