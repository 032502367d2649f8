"""Each instrument's name, section and side, from all that its block says of them."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from pipeline.ingest.glossary import NAME
from pipeline.ingest.messages import Log, Message
from pipeline.ingest.request import Known, Request
from pipeline.ingest.tables.figures import RowKey
from pipeline.ingest.tables.plan import Plan
from pipeline.ingest.tables.titles import Title, read_title
from pipeline.ingest.vocabulary import kind_by_name, kind_named
from pipeline.model.base import Json
from pipeline.model.places import chainage_in, chainage_m, is_chainage, side_in, side_named
from pipeline.model.subjects import spelling_key

UNNAMED_SHEET = re.compile(r"(sheet|table|tabelle|blad|feuil|hoja|工作表|시트) ?\d*", re.I)
SAME_SECTION_M = 15.0  # an instrument may stand this far from the chainage of its section


@dataclass(frozen=True)
class Identity:
    names: tuple[str, ...]  # the first that the project knows, else the first
    section: str = ""
    side: str = ""
    heading: str = ""  # of its sheet or band, which may tell it from another of its name
    same_names: str | None = None  # the answer for its block


class Named(NamedTuple):
    name: str
    settings: Json  # for a new instrument
    heading: str


def _follows_its_kind(name: str, title: str) -> bool:
    """As in "Standpipe B4". The C3 of "Contract C3 plates" does not."""
    return any(map(kind_named, title.partition(name)[0].split()[-1:]))


def _is_unnamed(sheet_name: str | None) -> bool:
    return not sheet_name or bool(UNNAMED_SHEET.fullmatch(sheet_name))


def _name_on_the_tab(sheet_name: str | None) -> tuple[str, ...]:
    """Nothing for "Sheet1", or for a period such as "March"."""
    if sheet_name is None or _is_unnamed(sheet_name):
        return ()
    own = read_title([[sheet_name]])
    says_more = own.words or own.loose_names or own.section or own.side or own.lone_text or sheet_name.isdecimal()
    return (sheet_name.strip(),) if says_more else ()


def _is_likely_a_name(name: str, title: Title) -> bool:
    return bool(name == title.lone_text or kind_by_name(name) or _follows_its_kind(name, title.text))


def _names_of_the_block(plan: Plan, request: Request, has_sides: bool) -> tuple[str, ...]:
    """For a block whose rows and columns name no instrument: from its title, its sheet or the file."""
    title, sheet = plan.block.title, plan.block.sheet
    if stated := plan.answers.options.instrument or title.name:
        return (stated,)
    is_one_of_many = not plan.block.is_alone or has_sides
    if is_one_of_many and (title.loose_names or title.section):
        return title.loose_names[:1] or (title.section or "",)
    on_the_tab = _name_on_the_tab(sheet.name)
    if on_the_tab and (NAME.search(on_the_tab[0]) or (sheet.is_one_of_several and not title.loose_names)):
        return on_the_tab
    if sheet.is_one_of_several:
        of_the_file = f"{request.stem} {sheet.name}" if _is_unnamed(sheet.name) else request.stem
        return (*title.loose_names[:1], *on_the_tab, of_the_file)
    likely = [name for name in title.loose_names if _is_likely_a_name(name, title)]
    likely += [name for name in title.labelled_names if kind_by_name(name)]
    return (*likely[:1], request.stem)


def name_of_block(plan: Plan, request: Request) -> str:
    return _names_of_the_block(plan, request, has_sides=False)[0]


def name_from_the_file(plan: Plan, names: set[str], request: Request) -> list[Message]:
    """A word to the user, where the title may give a better one."""
    others = (*plan.block.title.labelled_names, *plan.block.title.loose_names)
    if request.stem not in names or not others or request.stem in others or request.known([request.stem]):
        return []
    text = f"The instrument is named after the file. If its name is {others[0]}, say so."
    return [Message("warning", text, plan.block.sheet.label, option="instrument", choices=others)]


def _heading(plan: Plan) -> str:
    block, title = plan.block, plan.block.title
    own = title.name or next(iter(title.loose_names), "")
    if own or not block.sheet.label or not block.is_alone:
        return own or (title.lone_text or "" if title.words else "")
    return (
        block.sheet.label
        if read_title([[block.sheet.label]]).lone_text or UNNAMED_SHEET.fullmatch(block.sheet.label)
        else ""
    )


def _section_over_a_name(header: str | None) -> tuple[str | None, str | None]:
    """The section, if a header gives one above a plate's name, and the name."""
    parts = re.split("[/ ]", header or "")
    chainages = [part for part in parts if is_chainage(part)]
    if len(parts) == 2 and len(chainages) == 1 and all(map(NAME.fullmatch, parts)):
        return chainages[0], next(part for part in parts if part not in chainages)
    return None, header


def _names_of_a_row(key: RowKey, in_header: str | None, fallback: tuple[str, ...]) -> tuple[str, ...]:
    written = "/".join(filter(None, (key.instrument or key.section, in_header)))
    names = (written,) if written else fallback
    return tuple(f"{name}/{key.ring}" for name in names) if key.ring else names


def identities_of(
    plan: Plan, keys: Sequence[RowKey], instrument: str | None, side: str | None, is_only: bool, request: Request
) -> list[Identity]:
    """For each of the rows' keys, in the columns headed by this instrument and side."""
    title, options = plan.block.title, plan.answers.options
    header_section, instrument = _section_over_a_name(None if is_only and options.instrument else instrument)
    block_section = chainage_in(instrument or "") or header_section or title.section or ""
    has_sides = bool(side or plan.having("side") or (title.side and (title.section or not plan.block.is_alone)))
    fallback, heading, identities = _names_of_the_block(plan, request, has_sides), _heading(plan), []
    for key in keys:
        names = _names_of_a_row(key, instrument, fallback)
        identity = Identity(
            names=names,
            section=key.section or chainage_in(key.instrument) or block_section,
            side=side or key.side or title.side or "",
            heading=heading if heading not in names else "",
            same_names=options.same_names,
        )
        identities.append(identity)
    return identities


def _with_side(identity: Identity, name: str) -> str:
    return f"{name}-{identity.side}" if identity.side and not side_in(name) else name


def _prefixes(identity: Identity, name: str) -> list[str]:
    """What may stand before the name, where the name is used in several places."""
    is_placed = (
        not identity.section
        or identity.section == name
        or bool(chainage_in(name))
        or name.startswith(f"{identity.section}/")
    )
    return [*([] if is_placed else [identity.section]), *filter(None, [identity.heading])]


def _is_elsewhere(known: Known, section: str) -> bool | None:
    """Whether the project has the instrument in another section than the file. None if that cannot be told."""
    if not known.section or spelling_key(known.section) == spelling_key(section):
        return False
    here_m, there_m = chainage_m(section), chainage_m(known.section)
    if here_m is not None and there_m is not None:
        if abs(here_m - there_m) > SAME_SECTION_M:
            return True
        is_other_line = re.sub(r"[\d+.]", "", section) != re.sub(r"[\d+.]", "", known.section)
        return None if is_other_line and here_m == there_m else False
    return None if here_m is None and there_m is None else False


def _placed(identity: Identity, name: str, shared: Mapping[str, set[str]], known: Mapping[str, Known], log: Log) -> str:
    """`shared` holds the sections and the headings under which the name stands in this file."""
    prefixes = _prefixes(identity, name)
    for prefix in prefixes:
        if f"{prefix}/{name}" in known:
            return f"{prefix}/{name}"
    if identity.same_names == "together":
        return name
    if prefixes[:1] == [identity.section]:
        is_elsewhere = _is_elsewhere(known[name], identity.section) if name in known else False
        is_at_home = name in known and bool(known[name].section) and is_elsewhere is False
        if is_elsewhere is None and identity.same_names is None and len(shared["sections"]) < 2:
            text = (
                f"{name} is in section {known[name].section}, and here in {identity.section}. Is it another instrument?"
            )
            log.add("question", text, option="same_names", choices=("apart", "together"))
        if is_elsewhere is not False or (len(shared["sections"]) > 1 and not is_at_home):
            return f"{identity.section}/{name}"
    is_apart = identity.same_names == "apart" and identity.heading and len(shared["headings"]) > 1
    return f"{identity.heading}/{name}" if is_apart else name


def _spellings(identities: Sequence[Identity]) -> list[str]:
    """Every name under which the project may know them."""
    spellings = {
        spelt
        for one in identities
        if one.section or one.side or one.heading or len(one.names) > 1
        for base in one.names
        for name in (base, _with_side(one, base))
        for spelt in (name, *(f"{prefix}/{name}" for prefix in _prefixes(one, name)))
    }
    return sorted(spellings)


def _names_with_sides(identities: Sequence[Identity], known: Mapping[str, Known]) -> dict[Identity, str]:
    bases = {one: next((name for name in one.names if name in known), one.names[0]) for one in identities}
    sides = defaultdict(set)
    for one, base in bases.items():
        sides[one.section, base].add(side_named(one.side))
    names = {}
    for one, base in bases.items():
        sided, is_needed = _with_side(one, base), len(sides[one.section, base] - {None}) > 1
        names[one] = sided if is_needed or sided in known or (is_chainage(base) and base not in known) else base
    return names


def resolve(identities: Sequence[Identity], request: Request) -> tuple[dict[Identity, Named], list[Message]]:
    """A name grows by its side, section or heading only as far as it must, and stays as the project knows it."""
    identities, log = list(dict.fromkeys(identities)), Log()
    known = request.known(spellings) if (spellings := _spellings(identities)) else {}
    names = _names_with_sides(identities, known)
    shared: dict[str, dict[str, set[str]]] = defaultdict(lambda: {"sections": set(), "headings": set()})
    for one, name in names.items():
        shared[name]["sections"] |= {one.section} - {""}
        shared[name]["headings"] |= {one.heading}
    resolved = {}
    for one, name in names.items():
        settings = {"section": one.section, "side": side_named(one.side or (name if one.section else ""))}
        placed = _placed(one, name, shared[name], known, log)
        resolved[one] = Named(placed, {key: value for key, value in settings.items() if value}, one.heading)
    return resolved, log.messages
