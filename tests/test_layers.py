"""The tree keeps its shape: no circle of imports, and questions that know no family."""

import graphlib
import re
from collections import defaultdict
from pathlib import Path

ROOT = Path(__file__).parent.parent
CORE, PACKAGE = ROOT / "rust" / "core" / "src", ROOT / "python" / "consecknf"


def code(path):
    return re.sub(r"//.*", "", path.read_text("utf-8").partition("#[cfg(test)]\nmod tests")[0])


def assert_no_circle(imports):
    graph = {part: used - {part} for part, used in imports.items()}
    assert sum(map(len, graph.values())) > 10
    graphlib.TopologicalSorter(graph).prepare()


def test_the_core_has_no_circle_of_imports():
    imports = defaultdict(set)
    for path in CORE.rglob("*.rs"):
        imports[path.relative_to(CORE).parts[0].removesuffix(".rs")] |= set(
            re.findall(r"crate::(\w+|\{)", code(path))
        )
    # Every name comes from where it lives, and none through lib.rs.
    assert set().union(*imports.values()) <= set(imports)
    assert_no_circle(imports)


def test_the_package_has_no_circle_of_imports():
    imports = defaultdict(set)
    for path in PACKAGE.rglob("*.py"):
        parts = path.relative_to(PACKAGE).parts
        found = re.findall(
            rf"from \.{{{len(parts)}}}(?:(\w+)| import (\w+))", path.read_text("utf-8")
        )
        imports[parts[0].removesuffix(".py")] |= {module or name for module, name in found}
    assert_no_circle(imports)


def test_no_question_names_a_family():
    families = [
        path.name for path in (CORE / "families").iterdir() if path.is_dir() and path.name != "cuts"
    ]
    assert "chain" in families
    for path in (CORE / "questions").rglob("*.rs"):
        assert not re.search(rf"Structure::|\b({'|'.join(families)})::", code(path)), path
