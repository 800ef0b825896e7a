"""What a user's type checker sees."""

import re
from pathlib import Path

from mypy import api

import baselines
import rh_gym


def test_every_public_name_has_its_type(tmp_path, monkeypatch):
    names = [f"{p.__name__}.{name}" for p in (rh_gym, baselines) for name in p.__all__]
    code = "import baselines, rh_gym\n" + "".join(f"reveal_type({name})\n" for name in names)
    monkeypatch.chdir(Path(__file__).parents[1])  # for the project's settings
    (tmp_path / "user.py").write_text(code)
    # Reading torch and the other libraries would take a minute, and tell nothing of our names.
    flags = "--follow-imports=silent", "--no-site-packages", "--ignore-missing-imports"
    report, _, status = api.run([str(tmp_path / "user.py"), *flags, f"--cache-dir={tmp_path}"])
    types = re.findall(r'Revealed type is "(.*)"', report)
    assert status == 0 and len(types) == len(names), report
    assert "Any" not in types
