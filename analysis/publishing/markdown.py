"""Tables in Markdown, whose cells stay text."""
import re

MARKUP = re.compile(r"[\\|<*`]|\](?=\()")


def markdown_table(header: list[str], rows: list[list[str]]) -> str:
    return "".join([_line(header), "|---" * len(header) + "|\n", *map(_line, rows)])


def cells_of(line: str) -> list[str]:
    """As they are written, with their escapes."""
    return [cell.strip() for cell in re.findall(r"((?:\\.|[^\\|])*)\|", line[1:].rstrip().rstrip("|") + "|")]


def _line(cells: list[str]) -> str:
    return "| " + " | ".join(MARKUP.sub(r"\\\g<0>", cell).replace("\n", "<br>") for cell in cells) + " |\n"
