"""Imports point down the table on the architecture page."""

import ast
import re
from pathlib import Path

ROOT = Path(__file__).parents[1]


def test_each_layer_imports_only_from_those_below():
    rows = re.findall(r"^\| (`.*?) \|", (ROOT / "docs/architecture.md").read_text(), re.MULTILINE)
    depths = {name: depth for depth, row in enumerate(rows) for name in re.findall(r"\w+", row)}
    upward = []
    for path in ROOT.glob("geovol/**/[a-z]*.py"):
        layer = Path(path.relative_to(ROOT).parts[1]).stem
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("geovol."):
                other = node.module.split(".")[1]
                if other != "_version" and depths[other] < depths[layer]:
                    upward.append(f"{path.relative_to(ROOT)} imports {node.module}")
    assert upward == []
