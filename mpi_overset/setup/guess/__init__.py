"""What the faces that have no condition are likely to be, for the starter case that `init` writes."""

from .rules import guess_all, up_axis
from .sides import Guess

__all__ = ["Guess", "guess_all", "up_axis"]
