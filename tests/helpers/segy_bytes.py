"""SEG-Y written byte by byte, in any form that the standard allows and in some that it does not."""

from dataclasses import dataclass, field, replace

import numpy as np

# The format code of each kind of sample. But for "ibm", a kind is NumPy's letter and its bytes.
CODES = {
    "ibm": 1,
    "i4": 2,
    "i2": 3,
    "f4": 5,
    "f8": 6,
    "i3": 7,
    "i1": 8,
    "i8": 9,
    "u4": 10,
    "u2": 11,
    "u8": 12,
    "u3": 15,
    "u1": 16,
}


def ibm_bits(values):
    fractions, exponents = np.frexp(np.abs(np.asarray(values, float)))
    powers = np.ceil(exponents / 4).astype(int)  # of 16
    digits = np.ldexp(fractions, exponents - 4 * powers + 24).astype(np.int64)
    bits = (np.asarray(values) < 0) << 31 | (powers + 64) << 24 | digits
    return np.where(digits == 0, 0, bits)


def encoded(values, kind, order):
    """Bytes, shape (row, byte), of values of the shape (row,) or (row, number)."""
    values = np.asarray(values).reshape(len(values), -1)
    if kind == "ibm":
        return encoded(ibm_bits(values), "u4", order)
    if kind[0] != "f":
        values = np.rint(values).astype(np.int64)
    if kind[1] == "3":
        quads = encoded(values, "i4", order).reshape(len(values), -1, 4)
        return (quads[..., 1:] if order == ">" else quads[..., :3]).reshape(len(values), -1)
    return np.ascontiguousarray(values.astype(order + kind)).view(np.uint8)


@dataclass(frozen=True)
class Segy:
    """`words` and `binary` map (first byte, type) to values. Later ones are written over others."""

    traces: np.ndarray
    words: dict = field(default_factory=dict)
    binary: dict = field(default_factory=dict)
    kind: str = "f4"
    order: str = ">"
    microseconds: int = 2000
    text: str = ""
    extended_text: int = 0
    further_headers: int = 0
    trailer: bytes = b""

    def changed(self, words=(), binary=(), **fields):
        words = {key: value for key, value in self.words.items() if key not in words} | dict(words)
        return replace(self, words=words, binary=self.binary | dict(binary), **fields)

    def take(self, rows):
        count = len(self.traces)
        words = {key: np.broadcast_to(value, count)[rows] for key, value in self.words.items()}
        return replace(self, traces=self.traces[rows], words=words)

    def word(self, key):
        """Its value in each trace."""
        return np.broadcast_to(self.words[key], len(self.traces))

    def write(self, path):
        count, samples = self.traces.shape
        head = np.zeros((1, 3600), np.uint8)
        head[0, :3200] = list(self.text.ljust(3200).encode("cp037"))
        binary = {
            (3217, "u2"): self.microseconds,
            (3221, "u2"): samples,
            (3225, "u2"): CODES[self.kind],
            (3255, "u2"): 1,
            (3501, "u1"): 2 if self.further_headers else 1,
            (3505, "i2"): self.extended_text,
            (3507, "u2"): self.further_headers,
        }
        self._fill(head, binary | self.binary)
        headers = np.zeros((count, 240 * (1 + self.further_headers)), np.uint8)
        if self.further_headers:
            headers[:, 472:480] = list(b"SEG00001")
        usual = {(29, "i2"): 1, (115, "u2"): samples, (117, "u2"): self.microseconds}
        self._fill(headers, usual | self.words)
        body = np.hstack([headers, encoded(self.traces, self.kind, self.order)])
        stanzas = b"((Remarks))".ljust(3200) * self.extended_text
        path.write_bytes(head.tobytes() + stanzas + body.tobytes() + self.trailer)
        return path

    def _fill(self, rows, fields):
        for (byte, kind), values in fields.items():
            raw = encoded(np.broadcast_to(values, len(rows)), kind, self.order)
            rows[:, byte - 1 : byte - 1 + raw.shape[1]] = raw
