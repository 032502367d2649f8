"""Every text that can reach a reader, collected from the source."""

import ast
import re
from pathlib import Path
from typing import get_args

from api.reports.content import METHOD_NOTES
from api.views import labels
from api.web.daily_pages import COLUMN_ROLES
from api.web.forms import form
from pipeline.alarms import letters, wording
from pipeline.ingest.tables.checks.quantities import CHOICES
from pipeline.model.quantities import Mark, Measure
from pipeline.model.site import Project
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
    "api/reports",
    "api/web",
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
        elif (
            id(node) not in hidden
            and (text := _template(node))
            and re.fullmatch(r'[A-Zβ{"Δδ][^\n]*[a-z]{3}[^\n]* [^\n]*[.?](\{\})?', text)
        ):
            yield text


def wanted_texts():
    texts = set(METHOD_NOTES)
    for folder in (*SENTENCE_FOLDERS, "pipeline/alarms"):
        for path in [ROOT / folder] if folder.endswith(".py") else (ROOT / folder).rglob("*.py"):
            texts |= set() if path.name in NOT_SHOWN else set(_in_python(path))
    for path in ROOT.glob("api/*/templates/*.html"):
        texts |= {match[1] for match in re.findall(r"""\bview\((["'])(.+?)\1[,)]""", path.read_text("utf-8"))}
    texts |= {word for _, word in labels.STATUSES.values()} | set(labels.WORDS.values())
    texts |= {word for words in wording.RULES.values() for word in words}
    texts |= {word for words in (*wording.ENDINGS.values(), *letters.FAULTS.values()) for word in words}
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

    class Recorder:
        def __call__(self, text):
            texts.add(text)
            return text

        def label(self, name):
            return self(labels.label(name)[0])

    for model in (Project, *MODELS.values()):
        form(Recorder(), model, {})
    return {text for text in texts if re.search("[a-z]{2}", text)}
