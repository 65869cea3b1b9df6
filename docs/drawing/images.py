"""This module says where the manual's pictures are kept, and stores them small."""

from pathlib import Path

from PIL import Image

DOCS = Path(__file__).resolve().parents[1]
IMAGES = DOCS / "images"


def store(image: Image.Image, path: Path, width: int = 900) -> None:
    """Write a picture at most `width` pixels wide, in 256 colours."""
    image = image.convert("RGB")
    image.thumbnail((width, 2 * width), Image.Resampling.LANCZOS)
    image.quantize(256, Image.Quantize.FASTOCTREE).save(path, optimize=True)
