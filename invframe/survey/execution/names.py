"""Users' names as parts of file names."""

import re
import unicodedata
from collections.abc import Sequence

_LONGEST = 40


def file_stems(names: Sequence[str]) -> list[str]:
    """File stems of ASCII letters, digits, ``-`` and ``_``, unique even if case is ignored.

    Examples
    --------
    >>> file_stems(["15/9-F-1 A", "Å 1", "a_1", "井"])
    ['15_9-F-1_A', 'A_1', 'a_1_3', '4']
    """
    stems: list[str] = []
    for number, name in enumerate(names, start=1):
        plain = unicodedata.normalize("NFKD", name).encode("ascii", errors="ignore").decode()
        stem = re.sub(r"[^A-Za-z0-9-]+", "_", plain)[:_LONGEST].strip("_") or str(number)
        while stem.lower() in map(str.lower, stems):
            stem = f"{stem}_{number}"
        stems.append(stem)
    return stems
