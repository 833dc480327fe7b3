"""What the manual says of layout, patch and colour, done one pixel at a time with no arrays."""

import math


def walk(wiring, width, height):
    xs = list(range(width))[:: -1 if "right" in wiring["start"] else 1]
    ys = list(range(height))[:: -1 if "bottom" in wiring["start"] else 1]
    lines = (
        [[(x, y) for x in xs] for y in ys]
        if wiring["direction"] == "rows"
        else [[(x, y) for y in ys] for x in xs]
    )
    return [
        cell
        for n, line in enumerate(lines)
        for cell in (line[::-1] if wiring["serpentine"] and n % 2 else line)
    ]


def led_sources(pixels, layout):
    """Each LED's console pixel, or None, null pixels included."""
    cells = list(range(pixels))
    if matrix := layout.get("matrix"):
        panels, width, height = matrix["panels"], matrix["width"], matrix["height"]
        cells = [
            (py * height + y) * width * panels["across"] + px * width + x
            for px, py in walk(panels, panels["across"], panels["down"])
            for x, y in walk(matrix, width, height)
        ]
    leds = [cell for cell in layout.get("map", cells) for _ in range(layout["group"])][:pixels]
    size = layout.get("zigzag", 0)
    for start in range(size, pixels, 2 * size) if size else ():
        leds[start : start + size] = leds[start : start + size][::-1]
    return (
        [None] * layout["null_start"] + leds[:: -1 if layout["reverse"] else 1] + [None] * layout["null_end"]
    )


def addresses(patch, pixel_channels):
    """The (universe, slot) of each channel of each console pixel, without end."""
    size = patch.get("universe_size", 512 // pixel_channels * pixel_channels)
    universe, slot = patch["sacn_universe"], patch["start_channel"] - 1
    while True:
        if patch["whole_pixels"] and slot + pixel_channels > size:
            universe, slot = universe + 1, 0
        pixel = []
        for _ in range(pixel_channels):
            if slot == size:
                universe, slot = universe + 1, 0
            pixel.append((universe, slot))
            slot += 1
        yield pixel


def light(strip, values, dimmer, chip_order):
    """One console pixel's linear light, by colour."""
    size = strip["input_bits"] // 8
    level = {}
    for n, color in enumerate(strip["input"]):
        share = int.from_bytes(bytes(values[n * size : (n + 1) * size])) / (256**size - 1)
        level[color] = (share * dimmer / 255) ** strip["gamma"]["RGBW".index(color)]
    if strip["white"] != "off" and "W" in chip_order:
        white = min(level.values())
        level = {color: value - white * (strip["white"] == "extract") for color, value in level.items()} | {
            "W": white
        }
    elif strip["white"] != "off":
        mixed = {color: level[color] + level["W"] for color in "RGB"}
        level = {color: value / max(1, *mixed.values()) for color, value in mixed.items()}
    return level


def wire_levels(strip, chip_order, read):
    """Each byte on the wire, not yet rounded. `read(universe, slot)` gives a channel's value."""
    dimmer = (
        read(strip["dimmer"]["sacn_universe"], strip["dimmer"]["channel"] - 1) if "dimmer" in strip else 255
    )
    pixel_channels = len(strip["input"]) * strip["input_bits"] // 8
    for segment in strip["segments"]:
        if "patch" in segment:
            cursor = addresses(segment["patch"], pixel_channels)
        sources = led_sources(segment["pixels"], segment["layout"])
        console = [next(cursor) for _ in range(max(s for s in sources if s is not None) + 1)]
        for source in sources:
            level = (
                {}
                if source is None
                else light(strip, [read(*at) for at in console[source]], dimmer, chip_order)
            )
            for color in segment["color_order"]:
                gain = (
                    strip["brightness"] * segment["brightness"] * strip["white_balance"]["RGBW".index(color)]
                )
                yield 255 * level.get(color, 0) * gain


def rounds_to(exact, byte):
    return byte == math.floor(exact + 0.5) or abs(abs(exact - byte) - 0.5) < 1e-9
