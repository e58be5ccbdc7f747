"""One text, as different programs save it."""

import codecs


def variants(text, comment="#"):
    commented = f"{comment} résumé – März\n\n{text}\n\n{comment} end\n"
    return {
        "clean": text.encode(),
        "bom": codecs.BOM_UTF8 + text.encode(),
        "utf16": text.encode("utf-16"),
        "utf16-be": codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
        "utf16-bare": text.encode("utf-16-le"),
        "crlf": text.replace("\n", "\r\n").encode(),
        "cr": text.replace("\n", "\r").encode(),
        "comments": commented.encode(),
        "code-page": commented.encode("cp1252", errors="replace"),
        "title": f"My first experiment\n{text}".encode(),
        "no-newline": text.rstrip().encode(),
        "trailing-spaces": text.replace("\n", "  \n").encode(),
    }


def saved_files(folder, name, text, comment="#"):
    for form, content in variants(text, comment).items():
        path = folder / f"{form} é" / name
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(content)
        yield path
