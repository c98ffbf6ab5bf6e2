"""RHEL 9 has SQLite 3.34. The tests run on a newer one, so they read the statements."""

import ast
import re
from pathlib import Path

import pytest

import supervisor.journal

NEWER = {
    "3.35": r"ON CONFLICT DO UPDATE|ON CONFLICT.*ON CONFLICT|RETURNING|DROP COLUMN|MATERIALIZED"
    r"|\b(ceil|ceiling|floor|ln|log|log2|log10|exp|pow|power|sqrt|mod|trunc|sign)\(",
    "3.37": r"\bSTRICT\b|table_list",
    "3.38": r"->|\b(unixepoch|format)\(",
    "3.39": r"(RIGHT|FULL)( OUTER)? JOIN|DISTINCT FROM",
    "3.41 or later": r"\b(unhex|timediff|octet_length|concat|concat_ws|string_agg|jsonb\w*|json_pretty|if)\(",
}


@pytest.mark.parametrize("since", NEWER)
def test_no_statement_needs_a_newer_sqlite_than_3_34(since):
    texts = [
        " ".join(node.value.split())
        for path in Path(supervisor.journal.__file__).parent.rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.Constant) and isinstance(node.value, str)
    ]
    statements = [text for text in texts if re.search(r"\b[A-Z]{4,}\b", text)]
    assert any(text.startswith("INSERT") for text in statements)
    assert [text for text in statements if re.search(NEWER[since], text)] == []
