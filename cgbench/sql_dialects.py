"""The dialects of SQL. sqlglot spells each; this has what it cannot know of their meaning."""

from dataclasses import dataclass

from cgbench.errors import unknown


@dataclass(frozen=True)
class SqlDialect:
    """`name` is sqlglot's. The templates are in the dialect itself, with `x` for their argument.

    - `text` gives any value as text, and a date as ISO 8601.
    - `exact` makes text compare letter for letter.
    - `in_utc` gives ISO text with an offset as ISO text in UTC. If it has the argument `zone`,
      that is the offset, as `+02:00`, and `x` is the rest.

    Unless it `shows_zones`, it turns a time with a zone into the session's time without a word.
    If it `has_escapes`, a string can hold `\\n`. If it `ignores_case`, `a` and `A` are one name.
    """

    name: str
    title: str
    in_utc: str | None
    text: str = "CAST(x AS TEXT)"
    exact: str = "x"
    shows_zones: bool = True
    has_escapes: bool = False
    ignores_case: bool = True
    remark: str = ""

    @property
    def takes_offset_apart(self) -> bool:
        return "zone" in (self.in_utc or "")


_AT_UTC = "CAST(CAST(x AS TIMESTAMPTZ) AT TIME ZONE 'UTC' AS TEXT)"
_FOLDS = "Names are quoted, so a column that was created without quotes must be in {} letters here."

STANDARD = SqlDialect(
    "",
    "standard SQL",
    in_utc=None,
    text="CAST(x AS VARCHAR)",
    remark="Take care in SQLite: only in its own dialect does it report a misnamed column.",
)
DIALECTS = {
    dialect.name: dialect
    for dialect in (
        SqlDialect(
            "sqlite",
            "SQLite's SQL",
            # It would round the seconds to three decimals.
            "STRFTIME('%Y-%m-%d %H:%M', SUBSTR(x, 1, 16) || zone) || SUBSTR(x, 17)",
        ),
        SqlDialect("duckdb", "DuckDB's SQL", _AT_UTC),
        SqlDialect(
            "postgres",
            "PostgreSQL's SQL",
            _AT_UTC,
            exact='x COLLATE "C"',
            ignores_case=False,
            remark=_FOLDS.format("small"),
        ),
        SqlDialect(
            "mysql",
            "the SQL of MySQL and MariaDB",
            "CAST(CONVERT_TZ(x, zone, '+00:00') AS CHAR)",
            text="CAST(x AS CHAR CHARACTER SET utf8mb4)",
            exact="CAST(x AS BINARY)",
            shows_zones=False,
            has_escapes=True,
            remark="The mode NO_BACKSLASH_ESCAPES must be off, as it is by default.",
        ),
        SqlDialect(
            "tsql",
            "SQL Server's SQL",
            "CONVERT(NVARCHAR(26), SWITCHOFFSET(CAST(x AS DATETIMEOFFSET), 0), 121)",
            text="CONVERT(NVARCHAR(MAX), x, 121)",
            exact="x COLLATE Latin1_General_100_BIN2",
        ),
        SqlDialect(
            "bigquery",
            "BigQuery's SQL",
            "CAST(DATETIME(CAST(x AS TIMESTAMP)) AS STRING)",
            text="CAST(x AS STRING)",
            has_escapes=True,
        ),
        SqlDialect(
            "snowflake",
            "Snowflake's SQL",
            "TO_CHAR(CONVERT_TIMEZONE('UTC', CAST(x AS TIMESTAMPTZ)), 'yyyy-mm-dd hh24:mi:ss.ff6')",
            shows_zones=False,
            has_escapes=True,
            ignores_case=False,
            remark=_FOLDS.format("capital"),
        ),
        SqlDialect(
            "spark",
            "Spark's SQL",
            "CAST(TO_UTC_TIMESTAMP(CAST(x AS TIMESTAMP), CURRENT_TIMEZONE()) AS STRING)",
            text="CAST(x AS STRING)",
            shows_zones=False,
            has_escapes=True,
        ),
    )
}
OTHER_NAMES = {
    "postgresql": "postgres",
    "mariadb": "mysql",
    "sqlserver": "tsql",
    "mssql": "tsql",
    "sparksql": "spark",
}


def find_dialect(name: str | None) -> SqlDialect:
    """In any letter case, so that `SQL Server` serves too."""
    key = "".join(filter(str.isalnum, str(name).lower()))
    if name is None or key == "standard":
        return STANDARD
    if (key := OTHER_NAMES.get(key, key)) not in DIALECTS:
        raise unknown("dialect", str(name), DIALECTS)
    return DIALECTS[key]
