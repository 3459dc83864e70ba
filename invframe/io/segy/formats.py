"""SEG-Y's sample formats, and their decoding."""

import numpy as np

from invframe._support.arrays import Array

#: The code of each sample format in bytes 3225-3226.
FORMAT_CODES = {
    "ibm": 1,
    "int32": 2,
    "int16": 3,
    "ieee": 5,
    "float64": 6,
    "int24": 7,
    "int8": 8,
    "int64": 9,
    "uint32": 10,
    "uint16": 11,
    "uint64": 12,
    "uint24": 15,
    "uint8": 16,
}
FORMAT_NAMES = {code: name for name, code in FORMAT_CODES.items()}
FLOATS = ("ibm", "ieee", "float64")

_AS_NUMPY = {"ibm": "uint32", "ieee": "float32"}
# What the sign and exponent byte of an IBM float multiplies its fraction by. Unlike segyio's
# conversion, this is also right for fractions that are not normalised.
_POWERS = 16.0 ** (np.arange(128) - 70)
_POWERS = np.where(_POWERS < 1e-37, 0, np.minimum(_POWERS, 3e38))
_IBM_FACTORS = np.concatenate([_POWERS, -_POWERS]).astype(np.float32)


def width_of(name: str) -> int:
    """The bytes of one number."""
    return 3 if name.endswith("24") else np.dtype(_AS_NUMPY.get(name, name)).itemsize


def decoded(raw: Array, name: str, order: str) -> Array:
    """Numbers from their bytes.

    Parameters
    ----------
    raw : array of uint8, shape (trace, byte)
    name : str
        One of `FORMAT_CODES`.
    order : {">", "<"}

    Returns
    -------
    array, shape (trace, number)
        Possibly a view of `raw`, in that byte order.

    Examples
    --------
    >>> raw = np.array([[0xC2, 0x76, 0xA0, 0x00]], np.uint8)
    >>> decoded(raw, "ibm", ">").item(), decoded(raw, "ieee", ">").item()
    (-118.625, -61.65625)
    """
    if name.endswith("24"):
        return _from_three_bytes(raw, order, signed=name == "int24")
    numbers = raw.view(np.dtype(_AS_NUMPY.get(name, name)).newbyteorder(order))  # type: ignore[arg-type]
    if name != "ibm":
        return numbers
    bits = numbers.astype(np.uint32)
    values = (bits & 0xFFFFFF).view(np.int32).astype(np.float32)
    with np.errstate(over="ignore"):
        values *= _IBM_FACTORS.take(bits >> 24)
    return values


def _from_three_bytes(raw: Array, order: str, signed: bool) -> Array:
    triples = raw.reshape(len(raw), -1, 3).astype(np.int32)
    if order == "<":
        triples = triples[..., ::-1]
    values = triples[..., 0] << 16 | triples[..., 1] << 8 | triples[..., 2]
    return np.where(values >= 2**23, values - 2**24, values) if signed else values
