"""Nested results as rows."""

from collections.abc import Iterator


def flattened(value: object, path: str = "", with_points: bool = False) -> Iterator[tuple[str, object]]:
    """Each scalar with its dotted path. Long lists of plain values are chart points, left out unless asked for."""
    if isinstance(value, dict):
        for name, item in value.items():
            yield from flattened(item, f"{path}.{name}" if path else name, with_points)
    elif isinstance(value, list):
        if with_points or len(value) <= 2 or all(isinstance(item, dict) for item in value):
            yield from flattened({str(at + 1): item for at, item in enumerate(value)}, path, with_points)
    elif value is not None:
        yield path, value
