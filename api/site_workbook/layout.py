"""Which sheets and columns the workbook has."""

import hashlib
import json
from dataclasses import dataclass

from api.views.fields import Field, leaves
from pipeline.model.base import Json, Model
from pipeline.model.site import Profile, Project
from pipeline.model.subjects import MODELS, Site

MODEL_OF_KIND: dict[str, type[Model]] = {"project": Project, "profile": Profile}
MODEL_OF_KIND |= {str(kind): model for kind, model in MODELS.items()}
NOT_IN_THE_WORKBOOK = {"project": ("key", "profiles", "archived", "charts")}
PLACES_FIRST = ("name", "from_m", "to_m", "chainage_m", "description")
STAMP = "stamp/"
OWNER_STAMP = "project-key/"
OWNER = Field("owner", str, None, "", True)


@dataclass(frozen=True)
class Layout:
    kind: str
    listed: str  # the setting whose records its rows are; empty where they are the subjects themselves
    columns: list[Field]

    @property
    def key(self) -> str:
        return f"{self.kind}/{self.listed}"


def _layouts(kind: str, model: type[Model]) -> list[Layout]:
    own = [one for one in leaves(model) if one.path not in NOT_IN_THE_WORKBOOK.get(kind, ())]
    own.sort(key=lambda one: one.path not in PLACES_FIRST)
    lists = [Layout(kind, one.path, [OWNER, *leaves(one.record)]) for one in own if one.record]
    return [Layout(kind, "", [one for one in own if not one.record]), *lists]


LAYOUTS = [layout for kind, model in MODEL_OF_KIND.items() for layout in _layouts(kind, model)]


def documents_of(site: Site) -> dict[str, list[Json]]:
    written = site.written()
    own = {"project": [written["project"]], "profile": written["project"].get("profiles", [])}
    return own | {kind: written.get(f"{kind}s", []) for kind in MODELS}


def stamp_of(site: Site) -> str:
    """Changes with any setting, so that a workbook can tell that it is out of date."""
    return STAMP + hashlib.sha256(json.dumps(documents_of(site), sort_keys=True).encode()).hexdigest()[:16]
