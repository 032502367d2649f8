"""The manual's tables of defaults. `python -m api.defaults_table` prints them for docs/codes.md."""

from pipeline.methods.codes import BUILDINGS, CODES, GENERAL, UNLOADING, Cited, Limits

HOW_KNOWN = {"text": "read", "excerpt": "excerpt", "recalled": "recalled", "own": ""}


def _row(*cells: str) -> str:
    return f"| {' | '.join(cells)} |"


def _cells(name: str, one: Cited) -> tuple[str, ...]:
    return f"`{name}`", f"{one.value:g}", one.clause, HOW_KNOWN[one.known]


def _table(title: str, chosen_by: str, groups: dict[str, Limits]) -> str:
    rows = [
        _row(f"`{group}`" * (at == 0 and bool(group)), *_cells(*limit))
        for group, limits in groups.items()
        for at, limit in enumerate(limits.items())
    ]
    header = (chosen_by, "Limit", "Value", "Source", "Known from")
    return "\n".join([f"## {title}", "", _row(*header), _row(*["---"] * len(header)), *rows, ""])


def tables() -> str:
    return "\n".join(
        [
            _table("By design code", "`limits.code`", CODES),
            _table("Unloading", "`unloading.preset`", UNLOADING),
            _table("Buildings", "A structure's `preset`", BUILDINGS),
            _table("Under any code", "", {"": GENERAL}),
        ]
    )


if __name__ == "__main__":
    print(tables(), end="")
