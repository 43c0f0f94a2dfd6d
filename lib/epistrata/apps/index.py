"""The page that leads from each table and figure of the papers to its files and its notebook."""

import re
from collections import defaultdict
from pathlib import Path
from urllib.parse import quote

_SECTIONS = {"sir": "The SIR paper", "seir": "The SEIR paper", "draft": "The draft", "": "Everything else"}
_ITEM = re.compile(r"(sir|seir|draft)_(table|figure|section|matrix|sensitivity)(?:_(\w+))?")


def item_of(stem: str) -> tuple[str, str]:
    """The paper and the item that a file is named after: ``seir_figure_1ab`` is its Figure 1a-b."""
    if not (match := _ITEM.fullmatch(stem)):
        return "", stem.replace("_", " ").capitalize()
    number = (match[3] or "").replace("_", ".")
    number = re.sub(r"(?<=\d)([a-z])([a-z])$", r"\1-\2", number) if number[:1].isdigit() else number.upper()
    return match[1], f"{match[2].capitalize()} {number}".strip()


def index_page(files_by_notebook: dict[str, list[str]], *, linked: bool) -> str:
    """Markdown. ``linked`` says that the notebooks are in ``../notebooks``."""
    rows = defaultdict(list)
    for notebook, files in files_by_notebook.items():
        source = f"[{Path(notebook).stem}](../notebooks/{quote(notebook)})" if linked else notebook
        for stem in sorted({Path(file).stem for file in files}):
            paper, item = item_of(stem)
            links = ", ".join(f"[{file}]({quote(file)})" for file in sorted(files) if Path(file).stem == stem)
            rows[paper].append(f"| {item} | {links} | {source} |")
    lines = [
        "# Index of tables and figures",
        "",
        "`make figures`, or `epistrata figures`, writes this page and the files that it lists.",
        "`claims.csv` is the ledger of every printed number.",
    ]
    for paper, heading in _SECTIONS.items():
        if rows[paper]:
            lines += ["", f"## {heading}", "", "| Item | Files | Notebook |", "| --- | --- | --- |"]
            lines += sorted(rows[paper]) if paper else rows[paper]
    return "\n".join(lines) + "\n"
