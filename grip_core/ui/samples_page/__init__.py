"""The Samples page: what needs attention, its remedies, and the samples in pictures."""
