"""The place of a format that is not read yet."""

from turnsketch.sources.formats import plain_text
from turnsketch.sources.formats.common.file_format import FileFormat

FORMAT = FileFormat(name="gexf", recognises=lambda head: False, open=plain_text.FORMAT.open)
