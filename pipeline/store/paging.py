"""Pages of rows, continued by the last row's id."""

from dataclasses import dataclass
from typing import Any, Generic

from sqlalchemy import BigInteger, Column, Select, literal

from pipeline.store.database import Connection, Row, rows_as


@dataclass(frozen=True)
class Paging:
    limit: int = 100
    cursor: int | None = None


@dataclass(frozen=True)
class Listing(Generic[Row]):
    items: list[Row]
    next: str | None  # the cursor of the following page


def page(
    kind: type[Row],
    connection: Connection,
    query: Select[Any],
    key: Column[Any],
    paging: Paging,
    newest_first: bool = True,
) -> Listing[Row]:
    if paging.cursor is not None:
        cursor = literal(paging.cursor, BigInteger)
        query = query.where(key < cursor if newest_first else key > cursor)
    found = rows_as(kind, connection, query.order_by(key.desc() if newest_first else key).limit(paging.limit + 1))
    items = found[: paging.limit]
    return Listing(items, str(getattr(items[-1], key.name)) if len(found) > len(items) else None)
