"""The folders of cbc-core form layers, and only the table of modes knows the modes."""
import graphlib
import re
from pathlib import Path

CORE = Path(__file__).parents[1]
# From the bottom. A folder imports only those of earlier rows.
LAYERS = [
    ["wire", "sql"],
    ["net", "cache"],
    ["upstream", "simulator"],
    ["flags", "link"],
    ["session"],
    ["edge", "origin"],
    ["templates"],
    ["modes"],
    ["cli"],
]
HEIGHT = {folder: height for height, row in enumerate(LAYERS) for folder in row}


def imports():
    """Pairs of a file and a header that it includes, both in folders of the program."""
    for path in CORE.rglob("*.[ch]pp"):
        file = path.relative_to(CORE)
        for header in map(Path, re.findall(r'#include "cbc-core/(.+/.+)"', path.read_text())):
            if file.parts[0] not in ("tests", "fuzz"):
                yield file, header


def test_each_folder_has_a_layer():
    assert {file.parts[0] for pair in imports() for file in pair} == HEIGHT.keys()


def test_a_folder_imports_only_those_below_it():
    assert [
        (str(file), str(header)) for file, header in imports()
        if file.parts[0] != header.parts[0] and HEIGHT[file.parts[0]] <= HEIGHT[header.parts[0]]
    ] == []


def test_no_folders_import_each_other_even_within_a_layer():
    order = graphlib.TopologicalSorter()
    for file, header in imports():
        if file.parent != header.parent:
            order.add(file.parent, header.parent)
    assert Path("modes/content-aware/store") in order.static_order()


def test_only_the_table_includes_a_mode_from_outside_the_modes():
    outside = {
        str(file) for file, header in imports()
        if header.parts[0] == "modes" and len(header.parts) > 2
        and not (file.parts[0] == "modes" and len(file.parts) > 2)
    }
    assert outside == {"modes/table.cpp"}
