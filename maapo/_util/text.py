"""Users' text stays text, wherever it is put."""

import os
import re
import shlex
from collections.abc import Iterable

_LATEX = {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
} | {mark: f"\\{mark}" for mark in "&%$#_"}
_LATEX |= {"{": r"\{", "}": r"\}", "[": "{[}", "]": "{]}", "*": "{*}"}


def one_line(text: str) -> str:
    """Spell out line breaks, control codes and undecodable bytes."""
    return re.sub(
        r"[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff]", lambda m: ascii(m[0])[1:-1], text
    )


def markdown(text: str) -> str:
    """Escape every mark that Markdown, or Streamlit's additions to it, would act on."""
    escaped = re.sub(r"([!-/:-@\[-`{-~])", r"\\\1", one_line(text))
    # Links, emoji, icons and arrows are found after escapes are undone; a word joiner, which is
    # invisible, breaks their patterns.
    return re.sub(r"(\\[:@](?=\S)|\\[-<>~](?=\\[-=>])|(?i:www)(?=\\\.))", "\\1\u2060", escaped)


def latex(text: str) -> str:
    return "".join(_LATEX.get(mark, mark) for mark in one_line(text))


def shell_command(words: Iterable[str], windows: bool = os.name == "nt") -> str:
    """Join words into a command for a POSIX shell, or for cmd.exe on Windows."""
    return " ".join(map(_cmd_word, words)) if windows else shlex.join(words)


def _cmd_word(word: str) -> str:
    if re.fullmatch(r"[\w+./:\\=-]+", word):
        return word
    # Backslashes are doubled before a quote. cmd.exe expands % even in quotes, so it goes outside.
    parts = (re.sub(r'(\\*)("|$)', r"\1\1\2\2", part) for part in word.split("%"))
    return "^%".join(f'"{part}"' for part in parts)


def flag_words(flag: str, text: str) -> list[str]:
    """A flag and its value, joined where the value could be taken for another flag."""
    return [f"{flag}={text}"] if text.startswith("-") else [flag, text]


def path_word(name: str) -> str:
    """A file's name that cannot be taken for a flag."""
    return f"./{name}" if name.startswith("-") else name


def counted(number: int, noun: str, plural: str = "") -> str:
    """A count with its noun: "1 band", "3 bands"."""
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"
