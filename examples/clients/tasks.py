"""gt from psycopg 3. Usage: tasks.py define FILE | claim WORKER | chain ID,ID,..."""

import sys
from itertools import pairwise
from pathlib import Path

import psycopg
from psycopg.rows import TupleRow
from psycopg.types.json import Jsonb

GRAPH = "tasks"
ATTEMPTS = 10


def define(db: psycopg.Connection[TupleRow], source: str) -> list[str]:
    changes = db.execute("SELECT gt_define(%s, graph => %s)", [source, GRAPH])
    return [change for (change,) in changes]


def claim(db: psycopg.Connection[TupleRow], worker: str) -> list[str]:
    """Gives the worker one more task, and returns all that the worker has."""
    values = [Jsonb({"name": worker}), GRAPH]
    with db.transaction():
        db.execute("SELECT gt_apply('Claim', %s, graph => %s)", values)
        matches = db.execute("SELECT gt_match('Claimed', %s, graph => %s)", values)
        return [match["title"] for (match,) in matches]


def claim_with_retries(db: psycopg.Connection[TupleRow], worker: str) -> list[str]:
    for _ in range(ATTEMPTS - 1):
        try:
            return claim(db, worker)
        except psycopg.errors.SerializationFailure:
            print("retrying", file=sys.stderr)
    return claim(db, worker)


def chain(db: psycopg.Connection[TupleRow], ids: list[str]) -> list[str]:
    """Makes each task need the next. A link that its commit refuses is left out."""
    db.autocommit = False
    lines = []
    for task, needed in pairwise(ids):
        db.execute("INSERT INTO tasks.needs (src, trg) VALUES (%s, %s)", [task, needed])
        try:
            db.commit()
            lines.append(f"{task} needs {needed}")
        except psycopg.IntegrityError as error:
            lines.append(f"refused by {error.diag.constraint_name} ({error.sqlstate})")
    return lines


def main() -> None:
    with psycopg.connect(autocommit=True) as db:
        db.isolation_level = psycopg.IsolationLevel.REPEATABLE_READ
        try:
            match sys.argv[1:]:
                case ["define", file]:
                    lines = define(db, Path(file).read_text(encoding="utf-8"))
                case ["claim", worker]:
                    lines = claim_with_retries(db, worker)
                case ["chain", ids]:
                    lines = chain(db, ids.split(","))
                case _:
                    sys.exit(__doc__)
        except psycopg.Error as error:
            if error.sqlstate is None:
                raise
            fields = error.diag
            summary = f"{error.sqlstate}: {fields.message_primary}"
            parts = [summary, fields.message_detail, fields.message_hint]
            sys.exit("\n".join(filter(None, parts)))
    for line in lines:
        print(line)


if __name__ == "__main__":
    main()
