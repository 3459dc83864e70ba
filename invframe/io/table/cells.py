"""Splitting a line of text into its cells."""

import csv
import re

# A spreadsheet's #N/A or #DIV/0! starts no comment, and nor does a null such as ****.
_COMMENT = re.compile(r"\s*\"?(#(?!N/A|[A-Z/0]+[!?])|%|!|//|\*(?!\*+\s*[-,;|\d]))+ ?")
_END_COMMENT = re.compile(r" #(?!N/A|[A-Z/0]+[!?])")
_WORD = re.compile(r"\"([^\"]*)\"|'([^']*)'(?!\S)|(\S+)")
_DATE_THEN_TIME = re.compile(r"(\d+[-/.]\w+[-/.]\d+) +(\d\d?:\d\d)")


def is_comment(line: str) -> bool:
    """Whether a line starts with one of the usual marks of a comment."""
    return _COMMENT.match(line) is not None


def is_blank(line: str) -> bool:
    """Whether a line has nothing but separators."""
    return not line.strip(' \t\f,;|"')


def uncommented(line: str) -> str:
    """A line without the mark that makes it a comment."""
    mark = _COMMENT.match(line)
    return line[mark.end() :].strip().rstrip("#") if mark else line


def split_cells(line: str, separator: str) -> list[str]:
    """The cells of a line. A space as `separator` stands for any run of white space.

    Examples
    --------
    >>> split_cells('1500  "Top Sand" 2019-03-14 12:30 # picked again', " ")
    ['1500', 'Top Sand', '2019-03-14T12:30']
    """
    has_quotes = '"' in line
    if separator == " ":
        return _words(line)
    if has_quotes:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    else:
        cells = line.split(separator)
    if " #" in cells[-1] and not has_quotes:
        cells[-1] = _END_COMMENT.split(cells[-1])[0]
    return [cell.strip() for cell in cells]


def _words(line: str) -> list[str]:
    if ":" in line:
        line = _DATE_THEN_TIME.sub(r"\1T\2", line)
    if " #" in line:
        marks = _END_COMMENT.finditer(line)
        unquoted = (mark.start() for mark in marks if line.count('"', 0, mark.start()) % 2 == 0)
        line = line[: next(unquoted, None)]
    if '"' in line or "'" in line:
        return ["".join(groups) for groups in _WORD.findall(line)]
    return line.split()
