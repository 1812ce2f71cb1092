"""Speed, memory and error rates, measured. See docs/performance.md and docs/validation.md."""
