"""Reads the figures that the manual quotes, and compares them with what is measured."""

import re
from decimal import Decimal

from support import ROOT

NUMBER = r"-?\d+(?:\.\d+)?(?:e-?\d+)?%?"


def text_of(page):
    text = (ROOT / ("README.md" if page == "README" else f"docs/{page}.md")).read_text()
    return text.replace("−", "-")


def row(page, first_cell):
    """The other cells of the one table row that starts so."""
    (line,) = [line for line in text_of(page).splitlines() if line.startswith(f"| {first_cell} |")]
    return [cell.strip() for cell in line.removeprefix(f"| {first_cell} |").split("|")[:-1]]


def figures(*cells):
    return [figure for cell in cells for figure in re.findall(NUMBER, cell)]


def sentence(page, words):
    """The figures that stand for each `#` of `words`."""
    pattern = f"({NUMBER})".join(r"\s+".join(map(re.escape, part.split(" "))) for part in words.split("#"))
    found = re.search(pattern, text_of(page))
    assert found, f"{page} no longer says: {words}"
    return list(found.groups())


def check(quoted, measured):
    """Each figure must be the measured value, rounded to its digits. A tenth of the last digit is left for noise."""
    measured = list(measured)
    assert len(quoted) == len(measured) > 0
    for figure, value in zip(quoted, measured, strict=True):
        number, scale = Decimal(figure.rstrip("%")), 100 if figure.endswith("%") else 1
        assert abs(float(number) - scale * value) <= 0.6 * 10.0 ** number.as_tuple().exponent, (quoted, measured)
