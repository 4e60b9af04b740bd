"""Every relative link in the manual, and every mention of a page in the code, leads somewhere."""

import re

import pytest
from manual import PAGES, prose_of

from harness import REPOSITORY

SOURCES = ["deploy", "persistence", "proto", "replication", "server", "tests"]


def name_of(page):
    return str(page.relative_to(REPOSITORY))


def anchors_of(page):
    """As GitHub makes them from headings."""
    headings = re.findall(r"^#+ (.*)", prose_of(page), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links_of(page):
    prose = re.sub(r"`[^`\n]*`", "code", prose_of(page))
    return [link for link in re.findall(r"\]\(([^)]*)\)", prose) if "://" not in link]


def resolves(link, folder, page=None):
    path, _, anchor = link.partition("#")
    target = folder / path if path else page
    return target.exists() and (not anchor or anchor in anchors_of(target))


@pytest.mark.parametrize("page", [*PAGES, *sorted(REPOSITORY.glob("tests/**/*.md"))], ids=name_of)
def test_every_link_resolves(page):
    assert [link for link in links_of(page) if not resolves(link, page.parent, page)] == []


def test_the_readme_lists_every_page():
    readme = REPOSITORY / "README.md"
    listed = {REPOSITORY / link for link in links_of(readme)}
    assert set(PAGES) - listed == {readme}


def test_every_page_that_the_code_cites_exists():
    files = [file for top in SOURCES for file in (REPOSITORY / top).rglob("*") if file.is_file()]
    cited = {
        link.decode(): file
        for file in files
        for link in re.findall(rb"\bdocs/[a-z-]+\.md(?:#[a-z-]+)?", file.read_bytes())
    }
    assert cited
    assert {link: file for link, file in cited.items() if not resolves(link, REPOSITORY)} == {}
