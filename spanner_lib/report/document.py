"""What every page shares: the templates, and the rule about replacing files."""

from __future__ import annotations

import base64
import hashlib
from functools import cache
from importlib import resources
from typing import TYPE_CHECKING, Any

from spanner_lib.errors import InputError, MissingDependencyError
from spanner_lib.output.filesystem import FileSystem
from spanner_lib.report.plain_values import amount, share

if TYPE_CHECKING:
    import jinja2

_MARK = '<meta name="generator" content="roundtrip-spanner">'  # as in base.html
_SCRIPTS = ("routing.js", "zooming.js", "overlay.js", "asking.js")


def write_page(files: FileSystem, page: str, html: str) -> None:
    target = files.resolve(page)
    if files.exists(target) and not _is_ours(files, target):
        raise InputError(f"{page} exists, and is not a report. Choose another name for the page.")
    with files.writing(target) as file:
        file.write_text(html, encoding="utf-8", errors="replace")


def _is_ours(files: FileSystem, path: str) -> bool:
    if files.is_folder(path):
        return False
    with files.reading(path) as copy, copy.open("rb") as file:
        head = file.read(1024)
    return not head or _MARK.encode() in head


def fill(template: str, **values: Any) -> str:
    """A page from ``templates/``. Every value is escaped, so none can be taken for HTML."""
    return _environment().get_template(template).render(values)


def script() -> tuple[str, str]:
    """The report's script, and the hash by which the page allows it and no other."""
    folder = resources.files(__package__) / "templates"
    text = "\n".join((folder / name).read_text(encoding="utf-8") for name in _SCRIPTS)
    return text, base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()


@cache
def _environment() -> jinja2.Environment:
    try:
        import jinja2  # only now, so that a cluster without it can build
    except ImportError:
        raise MissingDependencyError(
            "Writing a page needs the package Jinja2. Run: pip install jinja2"
        ) from None
    folder = resources.files(__package__) / "templates"  # which may be inside a zip
    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(lambda name: (folder / name).read_text(encoding="utf-8")),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    environment.filters["figure"] = "{:,}".format
    environment.filters["percent"] = "{:.{}%}".format
    environment.filters |= {"amount": amount, "share": share}
    return environment
