"""What MkDocs is told beyond mkdocs.yml: where the pages are, and how to set their equations."""

import html
import re
import subprocess
import sys
from pathlib import Path

from latex2mathml.converter import convert
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.plugins import get_plugin_logger
from mkdocs.structure.files import File, Files

ROOT = Path(__file__).parents[2]
_OUTSIDE_DOCS = (
    *("README.md", "CITATION.cff", "config/README.md", "config/**/*.yaml", "figures/paper/*.png"),
    *(f"results/paper/{name}.md" for name in ("claims", "literature", "scoreboard")),
)
_EQUATION = re.compile(r'<(span|div) class="arithmatex">(.*?)</\1>', re.DOTALL)
_KB_OR_CODE = re.compile(r'(<code.*?</code>|class="arithmatex">[^<]*|<[^>]*>)|\bk_B\b', re.DOTALL)
_PLACE = re.compile(r"(?<=<code>)[\w/]+\.py::[\w.]+")
_command = "build"


def on_startup(command: str, dirty: bool) -> None:
    global _command
    _command = command


def on_pre_build(config: MkDocsConfig) -> None:
    """Run the examples, and warn if the pages show anything else. `mkdocs serve` skips this."""
    if _command != "serve":
        check = [sys.executable, Path(__file__).with_name("refresh.py"), "--check"]
        if subprocess.run(check, check=False).returncode:
            get_plugin_logger("examples").warning("The manual does not show what the code does.")


def on_files(files: Files, config: MkDocsConfig) -> Files:
    """Lay the site out as the repository is, so that one relative link works in both."""
    ours = [file for file in files if file.src_dir == config.docs_dir]
    paths = [Path("docs", file.src_uri) for file in ours if file.inclusion.is_included()]
    paths += [path.relative_to(ROOT) for pattern in _OUTSIDE_DOCS for path in ROOT.glob(pattern)]
    for file in ours:
        files.remove(file)
    for path in paths:
        files.append(File(path.as_posix(), str(ROOT), config.site_dir, config.use_directory_urls))
    return files


def on_page_content(text: str, **_: object) -> str:
    """Set what plain Markdown cannot: equations, the B of k_B, and breaks in long names."""
    text = _KB_OR_CODE.sub(lambda match: match[1] or "k<sub>B</sub>", text)
    text = _PLACE.sub(lambda match: re.sub(r"(::|/|_)", r"\1<wbr>", match[0]), text)
    return _EQUATION.sub(_mathml, text)


def _mathml(match: re.Match[str]) -> str:
    """Return LaTeX as MathML, which browsers draw with no script and no font from elsewhere."""
    tag, latex = match.groups()
    formula = convert(html.unescape(latex), display="block" if tag == "div" else "inline")
    if unknown := re.findall(r"\\[A-Za-z]+", formula):
        get_plugin_logger("equations").warning(f"{unknown[0]} is not understood in {latex}")
    upright_greek = re.sub(r"<mi>(?=&#x003(9|A).;)", '<mi mathvariant="normal">', formula)
    return f'<{tag} class="arithmatex">{upright_greek}</{tag}>'
