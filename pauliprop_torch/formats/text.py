"""The one place where users' files are read and decoded."""

import codecs
import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path

from pauliprop_torch import limits
from pauliprop_torch.errors import InputError

# A legacy code page cannot be told from another. Its letters become this character, which is
# harmless in comments and titles, and refused anywhere else.
UNDECODED = "\ufffd"

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_OTHER_FORMATS = {
    rb"(?s)QISKIT.{1,12}\0": (
        "a QPY file, which is not read, since a crafted one can harm its loader. If you trust it, "
        "load it with qiskit.qpy.load and pass the circuit, or save that as OpenQASM"
    ),
    rb"PK\x03\x04": "a zip archive or a spreadsheet; save it as plain text or CSV",
    rb"\x1f\x8b": "compressed with gzip; unpack it first",
    rb"\x89HDF|pauliprop sha256": "an HDF5 file, not text",
}
_ODD_SPACES = re.compile("[\u00a0\u2002-\u200a\u202f\u3000]")
_CODE_FENCE = re.compile(r"^```\w* *$", re.MULTILINE)
_SPREADSHEET_ERROR = re.compile(r'(?:^|[,;\t])"?(#(?:N/A|[A-Z/0]+[!?]))"?(?:[,;\t]|$)')
# 1//2 is a slip, and is refused later. A web address begins no comment.
_COMMENT = re.compile(r"#|(?<![\d:])//|(?<!:)//(?!\d)|^ *%")
_BROKEN_ROW = re.compile(
    r'^(?![ "]*[#%/])(?:[^"#\n]|"[^"\n]*")*+(?<![^,;\t\n])"[^"\n]*+\n[^"]{0,1000}"(?![^,;\t\n]).*',
    re.MULTILINE,
)
_INVISIBLE = re.compile("[\ufeff\u200b\x1a]")


def read_text(path: Path, most_bytes: int = limits.FILE_BYTES) -> str:
    try:
        with path.open("rb") as file:
            content = file.read(most_bytes + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot be read: {getattr(error, 'strerror', error)}") from None
    limits.check(len(content), most_bytes, "bytes in a file")
    return decode(content)


def decode(content: bytes) -> str:
    for mark, advice in _OTHER_FORMATS.items():
        if re.match(mark, content):
            raise InputError(f"is {advice}")
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), "utf-8")
    if encoding == "utf-8" and b"\0" in content[:200]:
        little = content[1:200:2].count(0) > content[:200:2].count(0)
        encoding = "utf-16-le" if little else "utf-16-be"
    text = content.decode(encoding, errors="replace")
    if "\0" in text:
        raise InputError("is not a text file; save it as plain text or CSV")
    text = _ODD_SPACES.sub(" ", _INVISIBLE.sub("", text))
    return _CODE_FENCE.sub("", text.replace("\r\n", "\n").replace("\r", "\n"))


@contextmanager
def read_as(form: str, *failures: type[Exception]) -> Iterator[None]:
    """The `failures` of a library that reads this form are the file's fault."""
    try:
        yield
    except InputError:
        raise
    except failures as error:
        raise InputError(f"cannot be read as {form}: {error}") from None


def numbered_lines(text: str) -> Iterator[tuple[int, str]]:
    for number, line in enumerate(_with_cells_unbroken(text).split("\n"), 1):
        if error := _SPREADSHEET_ERROR.search(line):
            raise InputError(f"line {number}: has the spreadsheet error {error[1]}")
        if line.strip() and not line.lower().lstrip(' "').startswith("sep="):
            yield number, line


def _with_cells_unbroken(text: str) -> str:
    """A quoted cell's line breaks move to the end of its row, so that lines keep their numbers."""
    return _BROKEN_ROW.sub(lambda row: row[0].replace("\n", " ") + "\n" * row[0].count("\n"), text)


def split_comment(
    line: str, delimiter: str = " ", remarks: Collection[int] = ()
) -> tuple[str, str]:
    """The line's content, and its comment (#, // or a leading %).

    A comment in a quoted cell, or amid a cell whose place is among `remarks`, ends with that cell.
    Only a remark's quotes can keep one at the start from taking the whole line.
    """
    if not _COMMENT.search(line):
        return line, ""
    if _COMMENT.match(line.lstrip(" " if 0 in remarks else ' "')):
        return "", line
    line = re.sub('"([^"]*)"', lambda cell: f'"{_COMMENT.split(cell[1])[0]}"', line)
    while mark := _COMMENT.search(line):
        content, comment = line[: mark.start()], line[mark.start() :]
        *before, cell = re.sub('"[^"]*"', '""', content).split(delimiter)
        if len(before) not in remarks or not cell.strip() or delimiter not in comment:
            return content, comment
        line = content + comment[comment.index(delimiter) :]
    return line, ""
