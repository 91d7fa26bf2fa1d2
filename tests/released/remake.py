"""Make `<version>/` from a checkout of a release: `python tests/released/remake.py CHECKOUT`.

Its archives hold `project/`, as `glycast init` wrote it; `run/`, what a run on a tiny simulated
cohort added to that; `examples/`, the Python in the release's docs; and `interface.txt`.
Run it once, when a release is made. The archives of earlier releases never change.
"""

import os
import re
import runpy
import shutil
import sys
import tarfile
from collections import defaultdict
from pathlib import Path
from tempfile import TemporaryDirectory

import yaml

HERE = Path(__file__).parent.resolve()
TINY = {
    "horizon": 2,
    "simulate": {"people": 3, "days": 3, "seed": 0},
    "split": {"test_fraction": 0.1},
    "train": ["naive", "linear_ar", "glycast", "pretrained", "mlp", "lda"],
    "protocol": "pooled",
}
SMALL = {
    "members": 1, "max_steps": 20, "max_rows": 100, "trees": 3, "rules": 2, "dense": 4,
    "hidden": [4], "units": [4], "key_sizes": [4], "max_order": [1, 1, 1],
}  # fmt: skip
# The stacks' networks have a fixed size, and the archives have room for one stack.
TOO_LARGE = ("stack_appended", "stack_separate")
OWN = ("regressor", "classifier", "network", "window_model", "forecaster")


def run_stage(name):
    sys.argv = [name]
    runpy.run_module(f"stages.{name}", run_name="__main__")


def round_the_weights():
    """Keep two decimals of each network's weights, so that a stack compresses well."""
    from glycast.forecasters.neural.modules import training

    exact = training._weights_of
    training._weights_of = lambda network: {
        name: weights.round(2) for name, weights in exact(network).items()
    }


def run_pipeline():
    from glycast.pipeline.train import train

    round_the_weights()
    shutil.copy(HERE / "old_models.py", "custom_models")
    params = yaml.safe_load(Path("params.yaml").read_text()) | TINY
    params["models"] = {
        name: {key: SMALL.get(key, value) for key, value in entry.items()}
        for name, entry in params["models"].items()
        if name not in TOO_LARGE
    } | {f"own_{base}": {} for base in OWN}
    params["models"]["linear_ar"]["protocol"] = "personal"
    params["models"]["own_network"]["max_steps"] = 20
    params["models"]["mlp"]["seeds"] = 2

    Path("params.yaml").write_text(yaml.safe_dump(params | {"train": list(params["models"])}))
    for stage in ("plan", "simulate", "ingest", "preprocess", "window"):
        run_stage(stage)
    for name in params["models"]:
        train(name, Path())
    Path("params.yaml").write_text(yaml.safe_dump(params))
    run_stage("evaluate")
    for derived in ("data/plan", "data/cache", ".inputs"):
        shutil.rmtree(derived)


def anonymous(member):
    return member.replace(mtime=0, uid=0, gid=0, uname="", gname="", deep=False)


def pack(folder, target):
    """In three parts, so that no file in git is large."""
    names = [path.relative_to(folder) for path in sorted(folder.rglob("*")) if path.is_file()]
    names = [name for name in names if not {".git", "__pycache__"} & set(name.parts)]
    parts = defaultdict(list)
    for name in names:
        part = "models" if name.is_relative_to("run/models") else "rest"
        parts["flagship" if name.is_relative_to("run/models/glycast") else part].append(name)
    target.mkdir(exist_ok=True)
    for part, files in parts.items():
        with tarfile.open(target / f"{part}.tar.xz", "w:xz") as archive:
            for name in files:
                archive.add(folder / name, name, filter=anonymous)


def remake(release, folder):
    os.environ["GLYCAST_WORKERS"] = "1"
    sys.path.insert(0, str(release))
    from glycast import __version__, cli

    cli.main(["init", str(folder / "project")])
    shutil.copytree(folder / "project", folder / "run")
    os.chdir(folder / "run")
    sys.path.insert(0, str(folder / "run"))
    offered = runpy.run_path(str(HERE / "interface.py"))["offered"]()
    (folder / "interface.txt").write_text("\n".join(sorted(offered)))
    run_pipeline()

    (folder / "examples").mkdir()
    for page in [release / "README.md", *release.glob("docs/*.md")]:
        for number, code in enumerate(re.findall(r"(?s)```python\n(.*?)```", page.read_text())):
            (folder / f"examples/{page.stem}_{number}.py").write_text(code)
    pack(folder, HERE / __version__)


if __name__ == "__main__":
    with TemporaryDirectory() as scratch:
        remake(Path(sys.argv[1]).resolve(), Path(scratch))
