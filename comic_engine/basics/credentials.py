"""Keeping tokens and passwords out of records, reports, logs, messages and names."""

from __future__ import annotations

import os
import re
from typing import Any
from urllib.parse import unquote

#: The rest of a link, without the punctuation of the sentence around it.
_REST = r"""[^\s'"<>|{}]*[^\s'"<>|{}.,;:)]"""
#: GDAL's form for a link with options, any of which may be a header or a cookie.
_WITH_OPTIONS = re.compile(rf"/vsicurl\?({_REST})")
_USER = re.compile(r"(?<=://)[^\s/\"<>|]*@")
#: A token can have any name, so the whole query goes. GDAL also quotes one after a bare file name.
_QUERY = re.compile(rf"""(://[^\s'"<>|?]*)\?{_REST}|\?[\w.%-]+=(?:{_REST})?""")
_PASSWORD = re.compile(
    r"""[ ;,]?\b(?:password|passwd|pwd|api_key|token)=(?:'(?:\\.|[^'\\])*'|"[^"]*"|[^\s'";]*)"""
    r"|<UserPwd>.*?</UserPwd>",
    re.IGNORECASE,
)


def redact(text: str) -> str:
    """A link, a connection string or a sentence, without queries, user names and passwords."""
    text = _WITH_OPTIONS.sub(_link_alone, text)
    text = _QUERY.sub(lambda found: found[1] or "", _USER.sub("", text))
    return _PASSWORD.sub("", text)


def redact_values(data: Any) -> Any:
    """JSON data with every text redacted, but for the paths of files on this computer."""
    if isinstance(data, dict):
        return {key: redact_values(value) for key, value in data.items()}
    if isinstance(data, (list, tuple)):
        return type(data)(map(redact_values, data))
    if not isinstance(data, str) or (clean := redact(data)) == data:
        return data
    return data if os.path.isabs(data) and os.path.exists(data) else clean


def _link_alone(found: re.Match[str]) -> str:
    link = re.search(r"(?:^|&)url=([^&]*)", found[1])
    return "/vsicurl/" + (unquote(link[1]) if link else "")
