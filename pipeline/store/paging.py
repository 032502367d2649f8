"""Pages of rows, continued by the last row's id."""

from dataclasses import dataclass
from typing import Any

from sqlalchemy import BigInteger, Column, Select, literal

from pipeline.model.base import Json
from pipeline.store.database import Connection, rows


@dataclass(frozen=True)
class Paging:
    limit: int = 100
    cursor: int | None = None


def page(
    connection: Connection, query: Select[Any], key: Column[Any], paging: Paging, newest_first: bool = True
) -> Json:
    if paging.cursor is not None:
        cursor = literal(paging.cursor, BigInteger)
        query = query.where(key < cursor if newest_first else key > cursor)
    found = rows(connection, query.order_by(key.desc() if newest_first else key).limit(paging.limit + 1))
    items = found[: paging.limit]
    return {"items": items, "next": str(items[-1][key.name]) if len(found) > len(items) else None}
