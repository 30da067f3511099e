"""What one submission may use."""

from dataclasses import dataclass

MEGABYTE = 2**20
MOST_CELLS = 2000
CELLS_OF_TIME = 20  # a whole notebook may take as long as this many cells
TOO_MUCH = "\n[The rest of this cell's output is left out.]\n"


@dataclass(frozen=True)
class Limits:
    cell_seconds: float = 30
    memory_mb: float = 2048
    output_kb: float = 500
    file_mb: float = 20
