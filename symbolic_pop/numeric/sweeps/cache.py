"""The user's own folder for compiled kernels and for the chunks of unfinished runs."""

import contextlib
import hashlib
import os
import shutil
import sys
import time
import uuid
from pathlib import Path

_KEPT_SECONDS = 30 * 24 * 3600


def digest(*parts: object) -> str:
    """A name for exactly these parts."""
    whole = hashlib.sha256()
    for part in parts:
        whole.update(hashlib.sha256(part if type(part) is bytes else repr(part).encode()).digest())
    return whole.hexdigest()


def _is_private(path: Path) -> bool:
    if sys.platform == "win32":  # a home folder is private, and modes mean nothing
        return True
    facts = path.stat()
    return facts.st_uid == os.getuid() and not facts.st_mode & 0o022


def folder(kind: str) -> Path | None:
    """A folder that nobody else can write to, or None if there is none."""
    try:
        base = os.environ.get("XDG_CACHE_HOME", "")
        root = (Path(base) if os.path.isabs(base) else Path.home() / ".cache") / "symbolic-pop"
        for path in (root, root / kind):
            path.mkdir(mode=0o700, parents=True, exist_ok=True)
            if not _is_private(path):
                return None
    except (OSError, RuntimeError):
        return None
    return root / kind


def store(path: Path, key: str, content: bytes) -> None:
    """Write the content, then a seal that ties it to its key, in one atomic step."""
    draft = path.with_name(f"{uuid.uuid4().hex}.part")
    try:
        with open(draft, "wb", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
            file.write(content)
            file.write(digest(key, content).encode())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def fetch(path: Path, key: str) -> bytes | None:
    """What was stored under this key; None if the file is missing, damaged or another's."""
    try:
        sealed = path.read_bytes() if _is_private(path) else b""
    except OSError:
        return None
    content, seal = sealed[:-64], sealed[-64:]
    return content if seal == digest(key, content).encode() else None


def prune(place: Path) -> None:
    """Remove what has not been written to for a month."""
    with contextlib.suppress(OSError):
        for path in place.iterdir():
            if time.time() - path.stat().st_mtime > _KEPT_SECONDS:
                shutil.rmtree(path) if path.is_dir() else path.unlink()
