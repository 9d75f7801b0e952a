"""Names on disk: folders for data sets, and run ids."""

import hashlib
import re
import secrets
import unicodedata
from datetime import UTC, datetime

RUN_ID = re.compile(r"\d{8}T\d{12}Z-[0-9a-f]{4}")
_RESERVED = re.compile(r"index\.html|(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)


def folder_name(dataset: str) -> str:
    """One safe path component. A name that had to change gets a hash, so that no two share a folder."""
    safe = re.sub(r"[^\w.-]+", "_", unicodedata.normalize("NFC", dataset))
    safe = re.sub(r"\.{2,}", ".", safe).encode()[:100].decode(errors="ignore").strip("._-")
    if safe and safe == dataset and not _RESERVED.fullmatch(safe):
        return safe
    digest = hashlib.sha256(dataset.encode(errors="backslashreplace")).hexdigest()[:8]
    return f"{safe.replace('.', '_') if _RESERVED.fullmatch(safe) else safe or 'dataset'}-{digest}"


def new_run_id() -> str:
    """Sorts by time, and differs between simultaneous runs."""
    return f"{datetime.now(UTC):%Y%m%dT%H%M%S%f}Z-{secrets.token_hex(2)}"
