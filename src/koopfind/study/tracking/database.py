"""What MLflow's own API does not do for a SQLite store: create it safely, and follow a move."""

import re
import sqlite3
from contextlib import closing
from functools import cache
from pathlib import Path

from mlflow.store.db.utils import _get_latest_schema_revision
from mlflow.store.tracking.sqlalchemy_store import SqlAlchemyStore

from koopfind.errors import InputError
from koopfind.files import replacing
from koopfind.study.identity import digest
from koopfind.study.tracking.location import sqlite_uri

ARTIFACTS = "artifacts"
# koopfind names an experiment's folder by a digest. MLflow and its server name theirs by a number.
OUR_FOLDER = re.compile(rf"file:.*/{ARTIFACTS}/([0-9a-f]{{16}})(?=/|$)")

latest_schema = cache(_get_latest_schema_revision)  # It loads every migration script.


def create(database: Path) -> None:
    """Build the database aside: one whose creation was cut short could never be opened."""
    with replacing(database) as draft:
        store = SqlAlchemyStore(sqlite_uri(draft), database.parent.as_uri())
        store.engine.dispose()  # Windows cannot rename a file that is open.


def check_schema(database: Path) -> None:
    """Before MLflow opens it, which would migrate it unasked if it lacked a table."""
    try:
        with closing(sqlite3.connect(database, timeout=60)) as connection:
            if not connection.execute("SELECT name FROM sqlite_master").fetchall():
                return
            (found,) = connection.execute("SELECT max(version_num) FROM alembic_version").fetchone()
    except sqlite3.Error as error:
        raise InputError(
            f"Cannot open {database} as an MLflow store: {error}. "
            "Move it aside, or set MLFLOW_TRACKING_URI to another store."
        ) from None
    if found != latest_schema():
        raise InputError(
            f"{database} has the schema of another version of MLflow. If that was newer, upgrade "
            "MLflow. Otherwise back the file up, and run: "
            f'mlflow db upgrade "{sqlite_uri(database)}"'
        )


def new_folder(database: Path, experiment: str) -> str:
    """For an experiment's artifacts. MLflow would put them under the working directory."""
    folder = database.parent / ARTIFACTS / digest(experiment)
    folder.mkdir(parents=True, exist_ok=True)
    return folder.as_uri()


def present_place(database: Path, uri: str) -> str:
    """Where artifacts are now, if they moved with the database. MLflow stores absolute paths."""
    if (ours := OUR_FOLDER.match(uri)) and (
        folder := database.parent / ARTIFACTS / ours[1]
    ).is_dir():
        return folder.as_uri() + uri[ours.end() :]
    return uri


def repair_paths(database: Path) -> None:
    """Store the present places, so that MLflow finds old artifacts, and puts new ones there."""
    ours = "SELECT experiment_id FROM experiment_tags WHERE key = 'koopfind.format'"
    with closing(sqlite3.connect(database, timeout=60)) as connection, connection:
        for table, column in (("experiments", "artifact_location"), ("runs", "artifact_uri")):
            query = f"SELECT rowid, {column} FROM {table} WHERE experiment_id IN ({ours})"
            for row, old in connection.execute(query).fetchall():
                if old and (new := present_place(database, old)) != old:
                    connection.execute(
                        f"UPDATE {table} SET {column} = ? WHERE rowid = ?", (new, row)
                    )
