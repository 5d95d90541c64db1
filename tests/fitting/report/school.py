"""A small synthetic recording in which all the user's text is markup, and ways to read a report."""

import csv
from dataclasses import replace
from html.parser import HTMLParser

import numpy as np
import pandas as pd

from fishdata.notices import Notice
from sample_data.synthetic import School

MARKUP_NAME = "&lt;b&gt; {{7}} [red]$x_$"  # a file name cannot hold < or > everywhere
MARKUP_FILE = f"{MARKUP_NAME}.csv"
MARKUP_UNIT = "=<i>$\\u$"
MARKUP_IDS = ["</script><script>alert(1)</script>", '"><img src=x onerror=alert(1)>', "=1+2", "@SUM(A1)"]


def write_school(path):
    school = School(gamma=2, n=12, frames=700, neighbors=4, scatter=0.2, tank=True)
    positions = school.swim(seed=0)
    ids = np.array([*MARKUP_IDS, *(f"fish {k}" for k in range(school.n - len(MARKUP_IDS)))])
    frame, particle = np.indices(positions.shape[:2]).reshape(2, -1)
    x, y = positions.reshape(-1, 2).T
    pd.DataFrame({"frame": frame, "particle": ids[particle], "x": x, "y": y}).to_csv(path, index=False)
    return path


def warned(result, *codes):
    """The result with these warnings alone, each as long as the longest real ones."""
    message = "A first sentence that says what is wrong with the recording. " + "Then advice follows. " * 9
    return replace(result, warnings=[Notice(code, message.strip()) for code in codes])


def read_csv(path):
    with path.open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    return {name: [row[name] for row in rows] for name in rows[0]}


class Page(HTMLParser):
    """The tags of a page, and its text with runs of white space as one space."""

    def __init__(self, html):
        super().__init__()
        self.tags, self._pieces, self._is_code = [], [], False
        self.feed(html)
        self.text = " ".join("".join(self._pieces).split())

    @classmethod
    def of(cls, folder):
        return cls((folder / "report.html").read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))
        self._is_code = tag in ("script", "style")

    def handle_data(self, data):
        if not self._is_code:
            self._pieces.append(data)
