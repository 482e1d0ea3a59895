"""How far a file has been read, so that a later run can carry on from there."""

from pydantic import BaseModel, ConfigDict


class Bookmark(BaseModel):
    """The place just after a batch. It goes into a checkpoint as JSON."""

    model_config = ConfigDict(frozen=True)

    lines: int = 0
    """Lines of data passed, counted from the oldest."""
    checksum: int = 0
    """Of those lines, to tell a file that has grown from one that was replaced."""
