"""The rules on imports hold, and the lint would notice if they did not."""

import subprocess
import sys
from graphlib import TopologicalSorter
from pathlib import Path

import grimp
import pytest

ROOT = Path(__file__).parents[1]
FOLDERS = "schemas", "service", "valuation", "workers"


@pytest.mark.parametrize("name", FOLDERS)
def test_a_bare_import_fails_the_lint(name):
    assert not (ROOT / name).is_symlink()
    done = subprocess.run(
        [sys.executable, "-m", "ruff", "check", "--stdin-filename", "service/new.py"],
        input=f"import {name}\n\nprint({name})\n",
        cwd=ROOT,
        capture_output=True,
        text=True,
    )
    assert f"Import it as wattworth.{name}" in done.stdout


def test_no_module_imports_itself_in_a_circle():
    """Import-linter compares siblings; this covers a package and its own modules too."""
    graph = grimp.build_graph("wattworth", cache_dir=None)
    imports = {name: graph.find_modules_directly_imported_by(name) for name in graph.modules}
    assert "wattworth.schemas.kinds" in TopologicalSorter(imports).static_order()
