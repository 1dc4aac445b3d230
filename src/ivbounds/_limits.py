"""How large an input may be. Each limit is checked before the memory is asked for."""

EXPANDED_BYTES = 2_000_000_000  # of what is unpacked, or read from a pipe
# Past the first of these sizes, a file may not have grown more than this many times.
SWELLING_BYTES, SWELLING = 250_000_000, 500
LAYERS = 3  # of compression
LINE_BYTES = 16_000_000
SHEET_CELLS = 50_000_000  # in the rectangle from A1 to the furthest filled row and column
JSON_DEPTH = 100

# Of a formula or a subset. `verify` reads them from files that somebody else may have written.
FORMULA_LENGTH = 100_000  # characters
BRACKET_DEPTH = 100
OPERATION_DEPTH = 200
OPERATIONS = 25_000  # an operand that is used twice, as b is in a < b < c, counts twice
TERMS = 1000  # in one part of a formula
PRODUCTS = 100_000  # of terms, that are written out before those that repeat are merged
