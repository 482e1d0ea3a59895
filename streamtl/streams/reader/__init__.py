"""Logger files and pipes, as they come, turned into batches of readings."""

from streamtl.streams.reader.bookmark import Bookmark
from streamtl.streams.reader.options import ReadOptions
from streamtl.streams.reader.payload import Payload, parse_payload
from streamtl.streams.reader.reader import Reader

__all__ = ["Bookmark", "Payload", "ReadOptions", "Reader", "parse_payload"]
