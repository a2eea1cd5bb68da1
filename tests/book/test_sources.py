"""The book's sources, held to docs/writing.md without being executed.

nbval executes the notebooks, and test_pages.py reads the built pages.
"""

import ast
import dis
import io
import os
import re
import shutil
import subprocess
import sys
from inspect import ismodule
from types import CodeType

import nbformat
import numpy as np
import pytest
from PIL import Image

import skewlib as sk
from skewbook.figures import walkers
from skewbook.tooling.building import notebooks_of
from skewbook.tooling.numbering import reproduced

from ..helpers import ROOT

NOTEBOOKS = {path.name: nbformat.read(path, 4) for path in sorted(ROOT.glob("chapters/*.ipynb"))}
WITHOUT_EXERCISES = {"index.ipynb", "22-corrections.ipynb"}
NUMBER = re.compile(r"(?<![\w.])\d+(?:,\d{3})*(?:\.\d+)?")
# Maths, code, links, citations and the paper's own numbering are not results.
NOT_PROSE = re.compile(
    r"\$\$.*?\$\$|\$.*?\$|`.*?`|\]\(.*?\)|\([A-C]?\d+\)|Fig\. \d|arXiv:[\d.]+", re.DOTALL
)


def cells(name, kind):
    return [cell for cell in NOTEBOOKS[name].cells if cell.cell_type == kind]


def tags(cell):
    return set(cell.metadata.get("tags", []))


def is_open(cell):
    return not tags(cell) & {"hide-cell", "hide-input", "remove-input", "remove-cell"}


def heading(cell):
    return cell.source.partition("\n")[0]


def prose(name):
    return "\n\n".join(cell.source for cell in cells(name, "markdown"))


def numbers(text):
    return [found.replace(",", "") for found in NUMBER.findall(text)]


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_notebooks_are_executed_small_and_free_of_local_paths(name):
    counts = [cell.execution_count for cell in cells(name, "code")]
    assert counts == list(range(1, len(counts) + 1))  # nbval passes over a cell without a count
    text = (ROOT / "chapters" / name).read_text()
    assert len(text.encode()) < 500_000
    assert not re.search(r"site-packages|/tmp/|/home/|\"stderr\"", text)


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_each_number_in_the_prose_comes_from_a_checked_cell(name):
    known = []
    for cell in cells(name, "code"):
        outputs = [] if "nbval-ignore-output" in tags(cell) else cell.outputs
        texts = [output.get("text") or output.data["text/plain"] for output in outputs]
        known += map(float, numbers(" ".join([cell.source.replace("_", ""), *texts])))
    for cell in cells(name, "markdown"):
        for number in numbers(NOT_PROSE.sub(" ", cell.source)):
            places = len(number.partition(".")[2])
            assert len(number) == 1 or number in {f"{x:.{places}f}" for x in known}, number


def private_names(source):
    names = []
    for node in ast.walk(ast.parse(source)):
        for field in ("module", "attr", "name" if isinstance(node, ast.alias) else "id"):
            names += (getattr(node, field, None) or "").split(".")
    return [name for name in names if re.match("_[a-zA-Z]", name)]


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_open_cells_are_short_public_and_end_in_something_to_look_at(name):
    code = cells(name, "code")
    for cell, following in zip(code, [*code[1:], None]):
        if is_open(cell):
            assert len(cell.source.splitlines()) <= 25, heading(cell)
            nodes = ast.walk(ast.parse(cell.source))
            assert not any(isinstance(node, ast.Assert) for node in nodes), heading(cell)
            assert not re.search(r"\bassert_\w+\(", cell.source), heading(cell)
            assert not private_names(cell.source), heading(cell)
            assert cell.outputs or (following and is_open(following)), heading(cell)


def globals_read_inside(code):
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from (s.argval for s in dis.get_instructions(inner) if s.opname == "LOAD_GLOBAL")
            yield from globals_read_inside(inner)


def borrowed_names(code_cells):
    """The names that an open cell reads when a folded cell was the last to bind them."""
    last_bound_openly, borrowed = {}, set()
    for cell in code_cells:
        code, tree = compile(cell.source, "cell", "exec"), ast.parse(cell.source)
        imports = [node for node in ast.walk(tree) if isinstance(node, ast.alias)]
        imported = {node.asname or node.name.partition(".")[0] for node in imports}
        for step in dis.get_instructions(code):
            name = step.argval
            if step.opname == "STORE_NAME":
                imported_again = name in imported and last_bound_openly.get(name, False)
                last_bound_openly[name] = is_open(cell) or imported_again
            elif step.opname == "LOAD_NAME" and is_open(cell):
                borrowed |= set() if last_bound_openly.get(name, True) else {name}
        if is_open(cell):
            borrowed |= {n for n in globals_read_inside(code) if not last_bound_openly.get(n, True)}
    return borrowed


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_open_cells_run_without_the_folded_ones(name):
    assert not borrowed_names(cells(name, "code"))


@pytest.mark.parametrize(
    ("before", "folded", "after", "borrowed"),
    [
        ("", "x = 1", "print(x)", {"x"}),
        ("x = 1", "x = 2", "x += 1", {"x"}),
        ("", "import numpy as np", "def f(): return [np.exp(x) for x in (1, 2)]", {"np"}),
        ("import numpy as np", "import numpy as np", "np.exp(1)", set()),
        ("x = 1", "[x for x in (1, 2)]", "print(x)", set()),
        ("", "for x in (1, 2): pass", "for x in (3, 4): print(x)", set()),
    ],
)
def test_borrowed_names_are_found(before, folded, after, borrowed):
    code = [nbformat.v4.new_code_cell(source) for source in (before, folded, after)]
    code[1].metadata.tags = ["hide-cell"]
    assert borrowed_names(code) == borrowed


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_folded_cells_say_what_they_are(name):
    """JupyterLab shows the first line of a folded cell, and the book shows its label."""
    code = cells(name, "code")
    assert any("check" in tags(cell) for cell in code)
    for cell in (cell for cell in code if not is_open(cell)):
        label = cell.metadata.get("mystnb", {}).get("code_prompt_show")
        assert cell.source.startswith("# ") and cell.metadata.jupyter.source_hidden, heading(cell)
        assert label or "remove-input" in tags(cell), heading(cell)
        if "check" in tags(cell):
            assert cell.source.startswith("# Check: ") and label == "Show the check", heading(cell)
            assert re.search("assert|check\\(", cell.source), heading(cell)
        if "solution" in tags(cell):
            assert cell.source.startswith("# Solution"), heading(cell)


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_each_figure_has_alt_text_and_a_caption(name):
    everything = NOTEBOOKS[name].cells
    for cell, following in zip(everything, [*everything[1:], None]):
        if any("image/png" in output.get("data", {}) for output in cell.get("outputs", [])):
            options = cell.metadata.get("mystnb", {})
            assert len(options.get("image", {}).get("alt", "")) > 30, heading(cell)
            assert "figure" not in options, heading(cell)  # JupyterLab would not show that caption
            assert following and "caption" in tags(following), heading(cell)
            assert following.source.startswith("*"), heading(following)


def test_no_figure_asks_for_text_under_nine_points():
    sources = {path.name: path.read_text() for path in ROOT.glob("chapters/skewbook/figures/*.py")}
    sources |= {name: "\n".join(c.source for c in cells(name, "code")) for name in NOTEBOOKS}
    tiny = r"""(?:font|label)size["']?[=:] ?(?:[0-8](?![\d])|["']x+-small)"""
    assert not [name for name, source in sources.items() if re.search(tiny, source)]


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_the_prose_is_plain_markdown_with_links_that_lead_somewhere(name):
    text = re.sub(r"\$\$.*?\$\$|\$.*?\$", "", prose(name), flags=re.DOTALL)
    assert not re.findall(r"\{[\w:-]+\}`|(?:```|:::)\{.*|(?m:^\([\w-]+\)=$)", text)
    keys = re.findall(r"@\w+\{(.+),", (ROOT / "chapters/references.bib").read_text())
    for path, anchor in re.findall(r"\]\((?!https?:|#)([^)#]+)#?([^)]*)\)", text):
        assert (ROOT / "chapters" / path).is_file(), path
        assert path != "bibliography.md" or anchor in ["", *keys], anchor


@pytest.mark.parametrize("name", sorted(NOTEBOOKS.keys() - WITHOUT_EXERCISES))
def test_a_chapter_ends_in_exercises_with_written_solutions(name):
    last_section = re.split(r"(?m)^## ", prose(name))[-1]
    assert last_section.startswith("Exercises\n")
    exercises = re.split(r"(?m)^(?:\*\*|### )(?:Exercise )?\d+\b", last_section)[1:]
    assert exercises
    solution = r'<details class="solution"><summary>Solution</summary>\n\n.{40,}\n\n</details>'
    for exercise in exercises:
        assert re.search(solution, exercise, re.DOTALL), exercise[:80]


def test_the_prose_stays_within_its_length():
    assert sum(len(prose(name).split()) for name in NOTEBOOKS) <= 40_000


def test_the_library_stays_within_its_length():
    files = (ROOT / "skewlib").rglob("*.py")
    assert sum(len(file.read_text(encoding="utf-8").splitlines()) for file in files) <= 11_200


def test_every_notebook_is_in_the_book():
    assert sorted(path.name for path in notebooks_of(ROOT)) == sorted(NOTEBOOKS)


def test_the_picture_of_the_readme_is_what_the_code_draws():
    assert "(docs/walkers.png)" in (ROOT / "README.md").read_text()
    files = ROOT / "docs/walkers.png", io.BytesIO(walkers.still().encoded())
    stored, drawn = (np.asarray(Image.open(file).convert("L"), float) for file in files)
    # Lettering differs between versions of matplotlib, so only the rings are compared.
    rings = slice(len(drawn) // 10, -len(drawn) // 10)
    assert stored.shape == drawn.shape and (abs(stored - drawn)[rings] > 64).mean() < 1e-3


def test_every_result_of_the_paper_is_stated_and_reproduced():
    parts = {"": 54, "A": 4, "B": 15, "C": 31}
    equations = {f"({part}{n})" for part, last in parts.items() for n in range(1, last + 1)}
    text = " ".join(map(prose, NOTEBOOKS))
    assert sorted(f"({tag})" for tag in re.findall(r"\\tag\{(\w+)\}", text)) == sorted(equations)
    marked = {
        r for name in NOTEBOOKS for cell in cells(name, "code") for r in reproduced(cell.source)
    }
    assert marked == equations | {f"Fig. {n}" for n in range(1, 7)}


def test_nbval_fails_when_a_digit_of_the_library_changes(tmp_path):
    shutil.copytree(ROOT / "skewlib", tmp_path / "skewlib")
    notebook = shutil.copy(ROOT / "chapters" / "06-asymptotic-variance.ipynb", tmp_path)
    rules = tmp_path / "skewlib" / "skewness.py"
    rules.write_text(
        rules.read_text().replace("(1 + opposite - this) / 2", "(1 + opposite - this) / 3")
    )
    result = subprocess.run(
        [sys.executable, "-m", "pytest", "--nbval", "--nbval-current-env", notebook],
        cwd=tmp_path, env=os.environ | {"PYTHONPATH": str(tmp_path)},
        capture_output=True, text=True,
    )  # fmt: skip
    assert result.returncode == 1 and "Cell outputs differ" in result.stdout


@pytest.mark.parametrize("page", ["README.md", "docs/models.md", "docs/runs.md"])
def test_the_examples_in_the_docs_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    examples = re.findall(r"```python\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)
    assert examples
    for example in examples:
        exec(example, {})


def test_the_reference_lists_exactly_the_public_names():
    listed = re.findall(r":: skewlib\.(\w+)", (ROOT / "docs" / "api.md").read_text())
    names = [name for name in dir(sk) if name[0] != "_" and not ismodule(getattr(sk, name))]
    assert sorted(listed) == sorted(sk.__all__) == names
