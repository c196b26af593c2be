"""Shows the last slots as text, as a picture or in a window. It never touches the dynamics."""

from aoi_gym.envs.rendering.renderer import Frame, Renderer, metadata, renderer_for

__all__ = ["Frame", "Renderer", "metadata", "renderer_for"]
