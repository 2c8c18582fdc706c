import os

import pytest

# The tests run in parallel, where threads inside BLAS only compete.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


@pytest.fixture(autouse=True)
def scratch_folders(request, tmp_path, monkeypatch):
    """No test touches the user's cache, and no example writes into the checkout."""
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    if isinstance(request.node, pytest.DoctestItem):
        monkeypatch.chdir(tmp_path)
