"""Where compiled things are kept between runs."""

import os
from pathlib import Path

from platformdirs import user_cache_path


def cache_folder(purpose: str) -> Path:
    """A folder under ``$KALSYNC_CACHE``, or else the user's cache. It may not exist yet."""
    root = os.environ.get("KALSYNC_CACHE") or user_cache_path("kalsync")
    return Path(root).absolute() / purpose
