"""An object is where the middle of its box's lower edge is: on the ground."""

Point = tuple[float, float]


def foot(box: list[int]) -> Point:
    x, y, width, height = box
    return x + width / 2, y + height


def margin(box: list[int], size: Point) -> float:
    """Pixels that an object's foot wanders by while it lingers."""
    return max(0.02 * size[0], min(0.4 * min(box[2:]), 0.05 * size[0]))
