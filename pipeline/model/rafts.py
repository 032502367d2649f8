"""A building's raft, columns and frame, in the axes of its own drawings."""

import math
from typing import Annotated

import numpy as np
from pydantic import Field

from pipeline.methods.common import Floats
from pipeline.model.base import Bearing, Model, Name, Number


class Slab(Model):
    thickness_m: Annotated[float, Field(ge=0.05, le=10)]
    modulus_gpa: Annotated[float, Field(ge=1, le=250)] = 30.0
    poisson: Annotated[float, Field(ge=0, le=0.5)] = 0.2
    pressure_kpa: Annotated[float, Field(ge=0, le=5000)] = 0.0
    """Spread over the whole raft. Count its own weight if the marks were read before it bore on the ground."""
    origin_easting_m: Number = 0.0
    """Where x and y are 0, in the coordinates of the marks."""
    origin_northing_m: Number = 0.0
    x_bearing_deg: Bearing = 90.0
    """Of the x axis, clockwise from north. The y axis is a quarter turn to its left."""

    def in_plan(self, surveyed_m: Floats) -> Floats:
        """x and y, from eastings and northings."""
        east, north = math.sin(math.radians(self.x_bearing_deg)), math.cos(math.radians(self.x_bearing_deg))
        from_origin_m = surveyed_m - (self.origin_easting_m, self.origin_northing_m)
        return np.asarray(from_origin_m @ np.array([[east, -north], [north, east]]))


class Corner(Model):
    x_m: Number
    y_m: Number


class OpeningCorner(Model):
    opening: Name
    x_m: Number
    y_m: Number


class BuildingColumn(Model):
    name: Name | None = None
    x_m: Number
    y_m: Number
    load_kn: Number
    """The lasting load on fixed bases, without factors."""
