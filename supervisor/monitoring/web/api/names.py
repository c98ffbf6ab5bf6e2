"""Users' names in a path, as `{id:name}`."""

from typing import Annotated

from fastapi import Path
from starlette.convertors import PathConvertor, register_url_convertor

Name = Annotated[str, Path(min_length=1, max_length=500)]


class _AnyText(PathConvertor):
    """An ERP's ids often hold a slash, which arrives decoded however it was sent."""

    regex = "(?s:.*)"


register_url_convertor("name", _AnyText())
