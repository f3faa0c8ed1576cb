"""Python snippets run and give the numbers they state, and links lead somewhere."""

import ast
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import meb

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "config/README.md", *sorted((ROOT / "docs").glob("*.md"))]
RUN_BY_THE_BUILD = ("tutorial", "gallery")  # See docs/site/refresh.py.


def blocks(page, language):
    return re.findall(rf"(?ms)^```{language}\n(.*?)^```$", page.read_text(encoding="utf-8"))


def run(folder, *command):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    environment = os.environ | {"PATH": path, "PYTHONUTF8": "1"}
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, check=False)
    assert done.returncode == 0, done.stderr.decode()
    return done.stdout.decode()


def is_rounded(text, value):
    return text == f"{value:.{len(text.partition('.')[2])}f}"


def chain_is_estimated(stated, entropy, stderr):
    assert is_rounded(stated, meb.exact_entropy(meb.Chain(), 0.01, 1).entropy)
    assert abs(entropy - float(stated)) < 3 * stderr


def bound_is_two_thirds(stated, bound):
    assert is_rounded(stated, meb.exact_entropy(meb.systems.DraggedParticle(), 0.1, 1).entropy)
    assert bound / float(stated) == pytest.approx(2 / 3, abs=0.08)  # Its noise is about 0.03.


def all_are_near(stated, *values):
    digits = len(stated.partition(".")[2])
    assert values == pytest.approx([float(stated)] * len(values), abs=10.0**-digits)


# What a comment with a number may say about its `print`, and how that is checked.
STATEMENTS = {
    r"in k_B; the exact value is ([\d.]+)": chain_is_estimated,
    r"At t = 1, two thirds of the exact ([\d.]+)\.": bound_is_two_thirds,
    r"[Aa]bout (-?\d+(?:\.\d+)?)\D*": all_are_near,  # To one in the last digit.
}


def run_snippets(page, folder):
    """Run a page's Python, and check each number in its comments against what it prints."""
    lines, checks = "".join(blocks(page, "python")).splitlines(), {}
    for n, line in enumerate(lines):
        code, _, comment = line.partition("# ")
        if re.search(r"\d", comment) and code.startswith("print("):
            known = [(f, m[1]) for p, f in STATEMENTS.items() if (m := re.fullmatch(p, comment))]
            assert known, f"Nothing in STATEMENTS checks {comment!r}."
            checks[n], lines[n] = known[0], code.replace("print(", f"print('line {n}:', ", 1)
    printed = run(folder, sys.executable, "-c", "\n".join(lines))
    assert printed and "nan" not in printed.split()
    for n, (check, stated) in checks.items():
        check(stated, *map(float, re.search(rf"(?m)^line {n}:(.*)", printed)[1].split()))


@pytest.mark.parametrize(
    "page",
    [p for p in PAGES if blocks(p, "python") and p.stem not in RUN_BY_THE_BUILD],
    ids=lambda p: p.stem,
)
def test_snippets_give_the_numbers_that_they_state(page, tmp_path):
    run_snippets(page, tmp_path)


@pytest.mark.parametrize("page", PAGES, ids=lambda p: str(p.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\(([^)#:]+)(?:#[\w-]+)?\)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_reference_has_every_public_name():
    listed = set(
        re.findall(r"(?m)^::: meb\.(\S+)", (ROOT / "docs/reference.md").read_text("utf-8"))
    )
    names = set(meb.__all__) - {"CASES", "Chain", "systems"}
    assert names | {f"systems.{name}" for name in meb.systems.__all__} <= listed


def test_the_build_notices_a_stale_output_and_a_stale_plot(tmp_path, monkeypatch):
    pytest.importorskip("pygraphviz")
    monkeypatch.syspath_prepend(ROOT / "docs/site")
    from refresh import difference, run_examples, write

    def page(top, shown):
        return (
            "```python\nfrom matplotlib.figure import Figure\nfigure = Figure()\n"
            f"figure.subplots().plot([0, {top}, 3])\nfigure.savefig('line.png')\n"
            f"print({top})\n```\n\n```text\n{shown}\n```\n"
        )

    text, pictures = run_examples(page(1, "stale"))
    assert text == page(1, 1)
    for name, same, other in [
        ("page.md", text, page(1, 2)),
        ("line.png", pictures["line.png"], run_examples(page(2, 2))[1]["line.png"]),
    ]:
        write(tmp_path / name, same)
        assert not difference(tmp_path / name, same) and difference(tmp_path / name, other)


def defined_in(path):
    """Return the names of a file's functions and classes, and `Class.method` for their methods."""
    names = set()
    for node in ast.parse(path.read_bytes()).body:
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            inner = (f.name for f in node.body if isinstance(f, ast.FunctionDef))
            names |= {node.name, *(f"{node.name}.{name}" for name in inner)}
    return names


def test_the_page_of_equations_names_functions_and_tests_that_exist():
    text = (ROOT / "docs/equations.md").read_text(encoding="utf-8")
    places = re.findall(r"`([\w/]+\.py)::([\w.]+)`", text)
    assert len(places) == text.count(".py::") > 0
    for file, name in places:
        folder = "tests" if name.startswith("test_") else "src/meb"
        assert name in defined_in(ROOT / folder / file), f"{file} has no {name}"


def test_the_page_of_equations_has_each_equation_of_the_paper_once():
    text = (ROOT / "docs/equations.md").read_text(encoding="utf-8")
    counts = {"": 52, "A": 5, "B": 20, "C": 10, "E": 2}
    numbers = [f"{part}{n + 1}" for part, count in counts.items() for n in range(count)]
    assert re.findall(r"(?m)^\| \((\w+)\)", text) == numbers
