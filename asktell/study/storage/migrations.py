"""The store's tables at version 1, and one step for each version since."""

SCHEMA = (
    "CREATE TABLE study (key TEXT PRIMARY KEY, value)",
    """CREATE TABLE trials (
        id INTEGER PRIMARY KEY, point BLOB NOT NULL, state TEXT NOT NULL, outputs BLOB, error TEXT,
        provisional INTEGER, imported INTEGER, worker TEXT, finished REAL, seconds REAL,
        setup TEXT, ticket BLOB, reason TEXT, fingerprint INTEGER NOT NULL
    )""",
    "CREATE INDEX by_point ON trials (fingerprint)",
    "CREATE INDEX unsettled ON trials (id) WHERE state = 'pending' OR ticket IS NOT NULL",
    "CREATE INDEX failures ON trials (reason) WHERE reason IS NOT NULL",
    "CREATE TABLE leases (trial INTEGER PRIMARY KEY, worker, request, seconds, since, expires)",
    "CREATE TABLE owner (token TEXT, commits INTEGER)",
)

# By the version before. The checkpoint inside has migrations of its own.
MIGRATIONS: dict[int, tuple[str, ...]] = {
    1: (
        "ALTER TABLE trials ADD COLUMN enqueued INTEGER",
        "CREATE TABLE front (trial INTEGER PRIMARY KEY, costs BLOB NOT NULL)",
    ),
}
