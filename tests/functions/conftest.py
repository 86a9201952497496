import pytest

from functions import lsgo_data


@pytest.fixture(autouse=True)
def no_real_download(monkeypatch, tmp_path):
    """Whatever a test does, a download can only look in an empty local folder."""
    monkeypatch.setattr(lsgo_data, "UPSTREAM", (tmp_path / "no-upstream").as_uri())
