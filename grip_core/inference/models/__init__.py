"""The models. Each only makes scores; one bootstrap and one result serve them all."""

from grip_core.inference.models.base import Model
from grip_core.inference.models.linear import Linear

__all__ = ["Linear", "Model"]
