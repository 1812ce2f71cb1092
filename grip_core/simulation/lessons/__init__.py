"""The computations behind the lessons: small live examples, and the simulations whose results are stored."""
