"""A circuit's picture as an SVG file, for the manual."""

from html import escape

from .picture import Dot, Ink, Picture, Plate, Shape, Stroke
from .placement import FONT_SIZE

COLOURS: dict[Ink, str] = {
    "text": "#1b2430",
    "quiet": "#5a6675",
    "paper": "#ffffff",
    "box": "#f1f3f6",
    "high": "#c4231a",
    "earth": "#00805d",
    "copper": "#b06a00",
    "signal": "#0b66a8",
    "changed": "#ffe680",
}


def svg_of(picture: Picture) -> str:
    width, height = f"{picture.width:g}", f"{picture.height:g}"
    lines = (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" '
        f'viewBox="0 0 {width} {height}" font-family="sans-serif" font-size="{FONT_SIZE}">',
        f"<title>{escape(picture.title)}</title>",
        f'<rect width="{width}" height="{height}" fill="{COLOURS["paper"]}"/>',
        *map(_element, picture.shapes),
        "</svg>\n",
    )
    return "\n".join(lines)


def _element(shape: Shape) -> str:
    if isinstance(shape, Plate):
        paint = f'fill="{COLOURS["box"]}" stroke="{COLOURS["quiet"]}"'
        return (
            f'<rect x="{shape.x:g}" y="{shape.y:g}" width="{shape.width:g}" '
            f'height="{shape.height:g}" rx="5" {paint}/>'
        )
    colour = COLOURS[shape.ink]
    if isinstance(shape, Stroke):
        points = " ".join(f"{x:g},{y:g}" for x, y in shape.points)
        dashes = " ".join(f"{length:g}" for length in shape.dashes)
        pen = f'stroke="{colour}" stroke-width="{shape.width:g}"'
        pen += f' stroke-dasharray="{dashes}"' * bool(dashes)
        return f'<polyline points="{points}" fill="none" {pen}/>'
    x, y = shape.at
    if isinstance(shape, Dot):
        paint = f'fill="{colour}"'
        if shape.is_hollow:
            paint = f'fill="{COLOURS["paper"]}" stroke="{colour}" stroke-width="1.4"'
        return f'<circle cx="{x:g}" cy="{y:g}" r="{shape.radius:g}" {paint}/>'
    style = f'text-anchor="{shape.anchor}" fill="{colour}"' + ' font-weight="bold"' * shape.is_bold
    return f'<text x="{x:g}" y="{y + 0.35 * FONT_SIZE:g}" {style}>{escape(shape.text)}</text>'
