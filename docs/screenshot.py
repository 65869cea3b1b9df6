"""Writes screenshot.png for the README: drives the real app, and draws what is on its screen."""

import asyncio
from pathlib import Path

from matplotlib import font_manager
from PIL import Image, ImageDraw, ImageFont
from preyscope.engine.sweep import Pool, usable_cpus
from preyscope.tui.app.app import Preyscope
from preyscope.tui.look import Look
from preyscope.tui.sources import find_target
from preyscope.tui.workspace.scene import Scene
from textual.strip import Strip

PRESET, KEYS, SIZE = "abernethy2016/fig1c", ["+", "+", "+", "up", "up", "right"], (136, 42)
WIDTH, HEIGHT = 10, 20  # of a character
BRAILLE_DOTS = [(0, 0), (0, 1), (0, 2), (1, 0), (1, 1), (1, 2), (0, 3), (1, 3)]
BLOCKS = {"▀": (0, HEIGHT // 2), "▄": (HEIGHT // 2, HEIGHT), "█": (0, HEIGHT)}


async def screen() -> list[Strip]:
    with Pool(usable_cpus()) as pool:
        target = find_target(PRESET)
        app = Preyscope(Scene(target.experiment, target.source), pool, Look())
        async with app.run_test(size=SIZE) as pilot:
            for key in [*KEYS, None]:
                while not app.workspace.is_complete:
                    await pilot.pause(0.1)
                await (pilot.press(key) if key else pilot.pause(1))
            return app.screen._compositor.render_strips()


def picture(lines: list[Strip]) -> Image.Image:
    plain, bold = (ImageFont.truetype(font_manager.findfont(f"DejaVu Sans Mono:{x}"), 16.6) for x in ("normal", "bold"))
    image = Image.new("RGB", (WIDTH * SIZE[0], HEIGHT * SIZE[1]))
    pen = ImageDraw.Draw(image)
    for row, line in enumerate(lines):
        for column, (glyph, style) in enumerate((glyph, part.style) for part in line for glyph in part.text):
            ink, ground = tuple(style.color.get_truecolor()), tuple(style.bgcolor.get_truecolor())
            if style.reverse:
                ink, ground = ground, ink
            x, y = column * WIDTH, row * HEIGHT
            pen.rectangle([x, y, x + WIDTH - 1, y + HEIGHT - 1], ground)
            if glyph in BLOCKS:
                pen.rectangle([x, y + BLOCKS[glyph][0], x + WIDTH - 1, y + BLOCKS[glyph][1] - 1], ink)
            elif ord(glyph) >> 8 == 0x28:
                for across, down in (dot for bit, dot in enumerate(BRAILLE_DOTS) if ord(glyph) >> bit & 1):
                    pen.rectangle([x + 1 + 5 * across, y + 1 + 5 * down, x + 3 + 5 * across, y + 3 + 5 * down], ink)
            else:
                pen.text((x, y), glyph, ink, bold if style.bold else plain)
    return image


picture(asyncio.run(screen())).save(Path(__file__).with_suffix(".png"), optimize=True)
