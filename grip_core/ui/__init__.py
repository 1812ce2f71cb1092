"""The app's widgets, state and background jobs. Nothing here is part of the public interface."""
