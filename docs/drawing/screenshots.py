"""This script makes the manual's pictures of the app. It drives the real app, and draws what that would display."""

import asyncio
import contextlib
import os
import re
import tempfile
from pathlib import Path

import numpy as np
from images import DOCS, IMAGES
from matplotlib import font_manager
from PIL import Image, ImageDraw, ImageFont
from preyscope.engine.execution import Pool, usable_cpus
from preyscope.tui.app.app import Preyscope
from preyscope.tui.pixels.sheet import Sheet
from preyscope.tui.plots.canvas import Box
from preyscope.tui.terminal.look import PIXEL_PLACEHOLDER, Graphics, Look, Protocol
from preyscope.tui.workspace.state.opening import scene_of_target
from textual.strip import Strip

WIDTH, HEIGHT = 10, 20  # of a character
BRAILLE_DOTS = [(0, 0), (0, 1), (0, 2), (1, 0), (1, 1), (1, 2), (0, 3), (1, 3)]
QUARTERS = " ▘▝▀▖▌▞▛▗▚▐▜▄▙▟█"  # each at the number whose bits are its quarters


async def screenshot(target: str, keys: list[str], look: Look, size: tuple[int, int] = (80, 24)) -> Image.Image:
    with Pool(usable_cpus()) as pool:
        app = Preyscope(scene_of_target(target)[0], pool, look)
        async with app.run_test(size=size) as pilot:
            for key in [*keys, None]:
                while not app.workspace.is_complete:
                    await pilot.pause(0.1)
                await (pilot.press(key) if key else pilot.pause(40 if look.graphics else 3))  # for it to be refined
            image = picture(app.screen._compositor.render_strips(), size)
            if look.graphics:
                paste_pixels(image, app, look.graphics)
            return image


def paste_pixels(image: Image.Image, app: Preyscope, graphics: Graphics) -> None:
    drawn, (left, top) = app.workspace.rendered.picture, app.main.figure.view.content_region.offset
    column, row = app.workspace.cursor.position(drawn, drawn.grain)
    sheet = Sheet(Box(0, 0, drawn.canvas.width, drawn.canvas.height), drawn.pixels, graphics, (row, column))
    for area in drawn.areas.values():
        channels = np.dstack([sheet.cut(area) >> shift & 255 for shift in (16, 8, 0)]).astype(np.uint8)
        image.paste(Image.fromarray(channels), ((left + area.left) * WIDTH, (top + area.top) * HEIGHT))


def picture(lines: list[Strip], size: tuple[int, int]) -> Image.Image:
    plain, bold = (ImageFont.truetype(font_manager.findfont(f"DejaVu Sans Mono:{x}"), 16.6) for x in ("normal", "bold"))
    image = Image.new("RGB", (WIDTH * size[0], HEIGHT * size[1]))
    pen = ImageDraw.Draw(image)
    for row, line in enumerate(lines):
        for column, (glyph, style) in enumerate((glyph, part.style) for part in line for glyph in part.text):
            ink, ground = tuple(style.color.get_truecolor()), tuple(style.bgcolor.get_truecolor())
            if style.reverse:
                ink, ground = ground, ink
            x, y = column * WIDTH, row * HEIGHT
            pen.rectangle([x, y, x + WIDTH - 1, y + HEIGHT - 1], ground)
            if glyph in QUARTERS:
                for bit in (bit for bit in range(4) if QUARTERS.index(glyph) >> bit & 1):
                    left, top = x + bit % 2 * WIDTH // 2, y + bit // 2 * HEIGHT // 2
                    pen.rectangle([left, top, left + WIDTH // 2 - 1, top + HEIGHT // 2 - 1], ink)
            elif ord(glyph) >> 8 == 0x28:
                for across, down in (dot for bit, dot in enumerate(BRAILLE_DOTS) if ord(glyph) >> bit & 1):
                    pen.rectangle([x + 1 + 5 * across, y + 1 + 5 * down, x + 3 + 5 * across, y + 3 + 5 * down], ink)
            elif glyph != PIXEL_PLACEHOLDER:
                pen.text((x, y), glyph, ink, bold if style.bold else plain)
    return image


with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
    os.environ["XDG_DATA_HOME"] = folder
    pixels, zoom = Look(graphics=Graphics(Protocol.SIXEL, WIDTH, HEIGHT)), ["up", "up", "+"]
    for name, look in (("pixels", pixels), ("characters", Look())):
        asyncio.run(screenshot("abernethy2016/fig2", zoom, look)).save(IMAGES / f"{name}.png", optimize=True)
    model = re.findall(r"```toml\n(.*?)```", (DOCS / "how-to/own-model.md").read_text("utf-8"), re.DOTALL)[0]
    Path("holling.toml").write_text(model)
    asyncio.run(screenshot("holling.toml", ["E"], Look())).save(IMAGES / "editor.png", optimize=True)
