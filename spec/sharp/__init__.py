"""Sharp constants: the guarantee of Theorems 3.9 and 4.10 on far fewer rows.

The algorithm is unchanged; only its schedule differs. docs/sharp-constants.md has the argument.
"""

from spec.sharp.parameters import sharp_parameters

__all__ = ["sharp_parameters"]
