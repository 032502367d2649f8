"""Rafts for tests and benchmarks."""


def rectangle(length_m, width_m):
    return [[0, 0], [length_m, 0], [length_m, width_m], [0, width_m]]


def regular(bays_x, bays_y, bay_x_m, bay_y_m, edge_m, floors_kpa, **rest):
    """A rectangle with a grid of columns, each carrying the floors about it."""
    columns = [
        {
            "x_m": edge_m + bay_x_m * x,
            "y_m": edge_m + bay_y_m * y,
            "load_kn": floors_kpa * bay_x_m * bay_y_m / (1 + (x in (0, bays_x))) / (1 + (y in (0, bays_y))),
        }
        for y in range(bays_y + 1)
        for x in range(bays_x + 1)
    ]
    outline_m = rectangle(bays_x * bay_x_m + 2 * edge_m, bays_y * bay_y_m + 2 * edge_m)
    return {"outline_m": outline_m, "modulus_gpa": 30, "poisson": 0.2, "columns": columns, **rest}


FRAME = {"storeys": 3, "column_width_m": 0.5, "beam_width_m": 0.3, "beam_depth_m": 0.7, "storey_height_m": 3.3}
# Its corner, the middle of its raft, and the middle of a bay
REGULAR = regular(
    3,
    2,
    6,
    5,
    1,
    50,
    thickness_m=0.4,
    subgrade_kn_m3=8000,
    pressure_kpa=10,
    points_m=[[0, 0], [10, 6], [4, 3.5]],
    frame=FRAME,
)
