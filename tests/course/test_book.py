"""`stochsim book`, on a book of one short chapter."""

import shutil

import nbformat
import pytest

from stochsim.course.book.build import build_book
from tests.answers import ROOT

TOC = """
format: jb-book
root: index
parts:
  - caption: All
    numbered: 2
    chapters:
      - file: chapters/00-tiny
      - file: chapters/solutions
        sections: [{glob: solutions/*}]
"""
CHAPTER = """---
jupytext:
  text_representation: {extension: .md, format_name: myst}
kernelspec: {name: python3, display_name: Python 3, language: python}
---

# Tiny

```{notebook-links}
```

```{code-cell} ipython3
:tags: [remove-cell]

from stochsim.course.page import quote

quote(third=1 / 3)
```

By {prf:ref}`thm-tiny`, $x_1$ is {glue:text}`third:.2f`.

```{prf:theorem}
:label: thm-tiny

All is well.
```

```{exercise}
:label: ex-tiny

Find the word.
```

```{solution-start} ex-tiny
:class: dropdown
```

It is xylophone.

```{code-cell} ipython3
word = "xylophone"
```

```{solution-end}
```

```{solution} ex-tiny
Again xylophone.
```

```{code-cell} ipython3
len(word)
```

```{code-cell} ipython3
:tags: [remove-input]

for piece in ("one line ", "in pieces", "\\n"):
    print(piece, end="", flush=True)
```
"""


@pytest.fixture
def root(tmp_path):
    root = tmp_path / "source"
    for folder in ("chapters", "exercises", "solutions", "_static"):
        (root / folder).mkdir(parents=True)
    shutil.copy(ROOT / "_config.yml", root)
    texts = {
        "_toc.yml": TOC,
        "index.md": "# Book\n",
        "references.bib": "",
        "chapters/00-tiny.md": CHAPTER,
        "chapters/solutions.md": "# Solutions\n",
    }
    for folder, text in (("exercises", "# Exercises"), ("solutions", "# Solved\n\nxylophone")):
        notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_markdown_cell(text)])
        texts[f"{folder}/00-tiny.ipynb"] = nbformat.writes(notebook)
    for name, text in texts.items():
        (root / name).write_text(text)
    return root


def test_a_book_with_then_without_its_solutions(root, tmp_path):
    out, cache = tmp_path / "book", tmp_path / "cache"

    def giveaways():
        return {p.name for p in out.rglob("*") if p.is_file() and b"xylophon" in p.read_bytes()}

    build_book(root, out, cache=cache)
    assert {"00-tiny.html", "00-tiny.ipynb", "searchindex.js"} <= giveaways()
    download = nbformat.read(out / "_sources/chapters/00-tiny.ipynb", 4)
    assert "By Theorem 1.1, $x_1$ is 0.33." in download.cells[0].source
    code = [cell.source for cell in download.cells if cell.cell_type == "code"]
    assert code == ['word = "xylophone"', "len(word)"]

    assert "one line in pieces\n<" in (out / "chapters/00-tiny.html").read_text(encoding="utf-8")

    (out / "CNAME").write_text("mine")
    build_book(root, out, solutions=False, cache=cache)
    assert not giveaways()
    assert "Find the word" in (out / "chapters/00-tiny.html").read_text(encoding="utf-8")
    assert (out / "CNAME").read_text() == "mine"


def test_a_wrong_solution_stops_the_build(root, tmp_path, capfd):
    cell = 'from stochsim import checks\nchecks.start()\nchecks.verify("03-p-value", print)'
    kernel = {"name": "python3", "display_name": "Python 3"}
    cells = [nbformat.v4.new_markdown_cell("# Solved"), nbformat.v4.new_code_cell(cell)]
    notebook = nbformat.v4.new_notebook(cells=cells, metadata={"kernelspec": kernel})
    nbformat.write(notebook, root / "solutions/00-tiny.ipynb")
    with pytest.raises(ValueError, match="did not build"):
        build_book(root, tmp_path / "book")
    assert "03-p-value: error" in "".join(capfd.readouterr())


def test_a_false_claim_stops_the_build_and_is_named(root, tmp_path, capfd):
    claim = "```{code-cell} ipython3\nassert 1 > 2, 'a false' + ' claim'\n```\n"
    (root / "chapters/00-tiny.md").write_text(f"{CHAPTER}\n{claim}")
    with pytest.raises(ValueError, match="did not build"):
        build_book(root, tmp_path / "book")
    report = "".join(capfd.readouterr())
    assert "00-tiny.md" in report
    assert "a false claim" in report
    assert not (tmp_path / "book").exists()
