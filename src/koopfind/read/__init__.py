"""Files, frames and arrays, into Observations.

Each kind of source becomes a `Record` of plain rows, and `intake` does the rest for all of them.
pandas is loaded only for a table.
"""

from koopfind.read.file import read
from koopfind.read.objects import as_given, holds_several, observe
from koopfind.read.options import Reading
from koopfind.read.summary import surprises

__all__ = ["Reading", "as_given", "holds_several", "observe", "read", "surprises"]
