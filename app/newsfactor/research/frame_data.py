"""The former place of `FrameData`."""

from newsfactor.research.frames import FrameData

__all__ = ["FrameData"]
