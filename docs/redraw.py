"""Draw every figure of the manual again: `make figures`."""

import contextlib
import shutil
import subprocess
import tempfile
from pathlib import Path

from pages import IMAGE, PAGES, ROOT, run_page
from pictures import PICTURES
from PIL import Image

FIGURES = ROOT / "docs/figures"
# The figures that are neither drawn by their page's examples nor by pictures.py.
FROM_WORKFLOW = {
    "expenditure.png": "results/figures/exact/expenditure.png",
    "smooth.png": "results/figures/exact/smooth_curves.png",
}
TYPESET = "card_table.png"
# A page that ends where its table does.
DOCUMENT = r"""\documentclass{article}\usepackage{booktabs,graphicx}
\hoffset=-1in \voffset=-1in
\begin{document}
\setbox0=\vbox{\kern8pt\moveright8pt\vbox{\input{card_table}}\kern8pt}
\pdfpagewidth=\dimexpr\wd0+8pt \pdfpageheight=\ht0 \shipout\box0
\end{document}
"""


def drawn_by(page: Path) -> set[str]:
    """The figures that the page's own examples draw."""
    return {*IMAGE.findall(page.read_text(encoding="utf-8"))} - {*PICTURES, *FROM_WORKFLOW, TYPESET}


def typeset_table() -> None:
    """The picture of the table that card.md has written in the working directory."""
    Path("page.tex").write_text(DOCUMENT)
    subprocess.run(["pdflatex", "-interaction=batchmode", "page.tex"], check=True)
    target = str((FIGURES / TYPESET).with_suffix(""))
    subprocess.run(["pdftoppm", "-r", "150", "-png", "-singlefile", "page.pdf", target], check=True)


def copy_for_the_screen(name: str) -> None:
    """A figure for print has so many dots that a browser would show it far too large."""
    with Image.open(name) as image:
        image.reduce(2 if image.info["dpi"][0] > 200 else 1).save(FIGURES / name)


def main() -> None:
    for name, draw in PICTURES.items():
        draw().savefig(FIGURES / name, dpi=100 if name == "diagram.png" else 130)
    for page in PAGES:
        if drawn := drawn_by(page):
            with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
                list(run_page(page))
                for name in drawn:
                    copy_for_the_screen(name)
                if Path("card_table.tex").exists():
                    typeset_table()
    subprocess.run(["snakemake", "--cores", "all", *FROM_WORKFLOW.values()], cwd=ROOT, check=True)
    for name, path in FROM_WORKFLOW.items():
        shutil.copy(ROOT / path, FIGURES / name)


if __name__ == "__main__":
    main()
