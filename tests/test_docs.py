"""Run the examples of the README and of every page, in order, as a reader would."""

import re
import shlex
from functools import partial
from pathlib import Path

import pytest

import baselines
from training.learning import tuning

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r'^```(\w+)(?: title="(.+?)")?\n(.*?)^```', re.MULTILINE | re.DOTALL)

# A flag given twice takes its last value, with a warning, so these cut a long run short.
SHORTER = {
    "compare": ["--episodes", 1, "--jobs", 1],
    "budget": ["--episodes", 1, "--jobs", 1],
    "bound": ["--episodes", 1],
    "train": ["--steps", 1],
}


def shorter(arguments):
    is_fitted = arguments[0] == "train" and {"threshold", "learned-gain"} & {*arguments}
    return ["--solves", 100] if is_fitted else SHORTER.get(arguments[0], [])


@pytest.mark.filterwarnings("ignore:.*not trained")
@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_examples_run(page, cli, request, monkeypatch):
    monkeypatch.setattr("baselines.registry._factories", dict(baselines.registry._factories))
    monkeypatch.setattr(tuning, "Tuning", partial(tuning.Tuning, days=24))  # a round of training
    monkeypatch.setattr("training.learning.curve._BASELINES", ("optpath",))  # beside its curve
    text, namespace = page.read_text(encoding="utf-8"), {}
    for name in set(re.findall(r"\b(?:elia|entsoe)-[\w-]+\.csv", text)):
        Path(name).symlink_to(request.getfixturevalue("real_data") / name)
    for language, title, code in BLOCK.findall(text):
        if title:
            Path(title).write_text(code, encoding="utf-8")
        elif language == "python":
            code = code.replace("learn(10_000)", "learn(1)")  # one rollout shows that it runs
            exec(compile(code, page.name, "exec"), namespace)
        elif language == "bash":
            for line in re.findall(r"^rh-gym (.*)", code.replace("\\\n", ""), re.MULTILINE):
                arguments = shlex.split(line, comments=True)
                # Other tests run these for real; here their flags are checked.
                elsewhere = arguments[0] in ("reproduce", "bench") or "--scheduler" in arguments
                cli(*arguments, *(["--help"] if elsewhere else shorter(arguments)))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\((?!https?:)([^)]+)\)", page.read_text(encoding="utf-8")):
        path, _, anchor = target.partition("#")
        linked = page.parent / path if path else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
