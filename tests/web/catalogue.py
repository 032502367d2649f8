"""Every text that can reach a reader, collected from the source."""

import ast
import re
from datetime import UTC
from pathlib import Path
from typing import get_args

from api.calculations import CALCULATIONS
from api.http.routes.projects import SITE_HAS_CHANGED
from api.reports import foundation, gathering, handover, monitoring, permit, structure, unloading
from api.views import labels
from api.views.blocks import View
from api.views.calculations import TITLES, answer_panels
from api.web.calculation_pages import groups_of
from api.web.daily_pages import COLUMN_ROLES
from api.web.forms import form
from pipeline.alarms import messages, wording
from pipeline.analyses.faults.rules import FAULT_TITLES
from pipeline.ingest.tables.checks.quantities import CHOICES
from pipeline.ingest.templates import TEMPLATES
from pipeline.model.instrument_kinds import KINDS
from pipeline.model.quantities import Mark, Measure
from pipeline.model.site import Profile, Project
from pipeline.model.stages import QUESTIONS, STAGE_TITLES
from pipeline.model.subjects import MODELS

ROOT = Path(__file__).parents[2]
# Modules whose sentences are stored in results or shown in the upload preview.
SENTENCE_FOLDERS = (
    "pipeline/methods",
    "pipeline/evidence",
    "pipeline/analyses",
    "pipeline/ingest",
    "pipeline/jobs",
    "api/views",
    "api/earthworks",
    "api/reports",
    "api/web",
)
SUBJECTS = ("section", "instrument", "structure", "foundation", "load test")
# Words that pages look up by a stored name
NAMED_IN_PAGES = (
    *(f"{verb} {kind}" for verb in ("Create", "Edit", "Rename", "Delete", "Restore") for kind in SUBJECTS),
    *(f"{verb} {kind}" for verb in ("Add", "Remove") for kind in ("note", "person", "destination", "certificate")),
    *(f"{verb} reading" for verb in ("Correct", "Exclude", "Restore")),
    *(f"{verb} permit" for verb in ("Request", "Grant", "Refuse", "Suspend")),
    *("Request approval", "Approve change", "Refuse change", "Refuse", "Suspend", "Revoke", "Permits", "Ended"),
    *(f"{verb} drawing" for verb in ("Upload", "Place", "Remove")),
    *("Create project", "Edit project", "Edit person", "Invite person", "Edit destination", "Merge instruments"),
    *(
        "Upload",
        "Withdraw upload",
        "Issue report",
        "Upload logo",
        "Remove logo",
        "Upload template",
        "Remove template",
        "Waive condition",
        "Reduce runs again",
        "Revoke waiver",
        "Acknowledge alarm",
        "Close alarm",
        "Diary",
        "Set-up",
        "Results",
        "Fits",
        "Marks and columns",
        "Settlement analysis",
    ),
    *("level book", "{} at {} is stored as {}, and is {} here", "Plates", "Volumes", "Earthworks"),
    *("Go ahead", "Warning, or by waiver", "Stop"),
)
LABELLED_IN_PAGES = (
    *(heading.replace(".", "_") for heading in (*wording.HEADINGS, "alarm.raised", "unloading.ready", "test")),
    *(f"{kind}_failing" for kind in messages.FAULTS),
    *(f"permit_{event}" for event in ("requested", "approved", "refused", "suspended", "expired", "exceeded")),
    *("approval_requested", "approval_decided", "unloading_withdrawn", "uploader", "approver"),
    *("viewer", "engineer", "admin", "role", "email", "webhook", "dingtalk", "wecom", "feishu", "project", "profile"),
    *("point", "backsight_m", "intermediate_m", "foresight_m", "collimation_m", "adjusted_m", "order", "second"),
    *("third", "fourth", "called", "deleted", "open", "not_closed"),
    *("profiles", "to_come_mm", "distance_m", "foundation", "moment", "column_gain"),
)
NOT_SHOWN = ("worker.py", "watching.py", "offline.py", "glossary.py", "vocabulary.py", "backtest.py", "daily_backup.py")


def _template(node):
    if isinstance(node, ast.Constant) and isinstance(node.value, str):
        return node.value
    if isinstance(node, ast.JoinedStr):
        return "".join(part.value if isinstance(part, ast.Constant) else "{}" for part in node.values)
    return None


def _in_python(path):
    tree = ast.parse(path.read_text("utf-8"))
    hidden = {id(node.value) for node in ast.walk(tree) if isinstance(node, ast.Expr)}
    hidden |= {id(part) for node in ast.walk(tree) if isinstance(node, ast.JoinedStr) for part in node.values}
    for node in ast.walk(tree):
        if (
            isinstance(node, ast.Call)
            and isinstance(node.func, ast.Name)
            and node.func.id in ("view", "translate")
            and node.args
        ):
            first = node.args[0]
            yield from filter(
                None, map(_template, (first.body, first.orelse) if isinstance(first, ast.IfExp) else (first,))
            )
        elif isinstance(node, ast.Assign | ast.AugAssign) and ast.unparse(node).startswith("header "):
            listed = node.value.elts if isinstance(node.value, ast.List) else []
            yield from (one.value for one in listed if isinstance(one, ast.Constant))
        elif (
            id(node) not in hidden
            and (text := _template(node))
            and re.fullmatch(r'[A-Zβ{"Δδ][^\n]*[a-z]{3}[^\n]* [^\n]*[.?](\{\})?', text)
        ):
            yield text


def stored_sentences(root=ROOT):
    """Those that the pipeline writes, and so may put into a result, an alarm or an upload's report."""
    paths = (
        path for path in (root / "pipeline").rglob("*.py") if path.parts[len(root.parts) + 1] not in ("store", "model")
    )
    return {text for path in paths if path.name not in NOT_SHOWN for text in _in_python(path)}


def wanted_texts():
    texts = {
        *monitoring.METHOD_NOTES,
        *unloading.METHOD_NOTES,
        *foundation.METHOD_NOTES,
        *structure.METHOD_NOTES,
        *handover.METHOD_NOTES,
        *STAGE_TITLES.values(),
        *permit.TITLES.values(),
        SITE_HAS_CHANGED,
        "Changed by {}.",
        *wording.LEVELS.values(),
        *QUESTIONS.values(),
        *gathering.TITLES.values(),
    }
    for folder in (*SENTENCE_FOLDERS, "pipeline/alarms"):
        for path in [ROOT / folder] if folder.endswith(".py") else (ROOT / folder).rglob("*.py"):
            texts |= set() if path.name in NOT_SHOWN else set(_in_python(path))
    for path in ROOT.glob("api/*/templates/*.html"):
        texts |= {match[1] for match in re.findall(r"""\bview\((["'])(.+?)\1[,)]""", path.read_text("utf-8"))}
    texts |= {word for _, word in labels.STATUSES.values()} | set(labels.WORDS.values())
    texts |= {word for words in wording.RULES.values() for word in words}
    texts |= {word for words in (*wording.ENDINGS.values(), *messages.FAULTS.values()) for word in words}
    texts |= {*FAULT_TITLES.values(), *(kind.title for kind in KINDS.values())}
    texts |= {"Now over", "Open again"}
    texts |= {*wording.HEADINGS.values(), *wording.CONDITIONS.values(), *wording.LISTS.values()}
    texts |= {
        labels.label(name)[0]
        for name in (
            *COLUMN_ROLES,
            *CHOICES.values(),
            *get_args(Measure),
            *MODELS,
            *(mark.name.lower() for mark in Mark),
        )
    }

    class Recorder(View):
        def __call__(self, text, *_):
            return self.translate(text)

    view = Recorder(lambda text: texts.add(text) or text, UTC, "")
    for model in (Project, Profile, *MODELS.values()):
        form(view, model, {})
    for calculation in CALCULATIONS.values():
        groups_of(view, calculation)
        answer_panels(
            Recorder(lambda text: ("." not in text and texts.add(text)) or text, UTC, ""),
            "",
            calculation.run(calculation.example),
        )
    texts |= {*TITLES, *(title for titles in TITLES.values() for title in titles.values()), *NAMED_IN_PAGES}
    texts |= {wording.quantity_words(name, str) for name in get_args(Measure)}
    texts |= {labels.label(name.replace("-", "_"))[0] for name in (*TEMPLATES, *LABELLED_IN_PAGES)}
    return {text for text in texts if re.search("[a-z]{2}", text)}
