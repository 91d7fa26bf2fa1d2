"""A project that is run in this process, without DVC, on a few made-up people."""

from benchmarks.projects import change_settings
from glycast.files import write_text
from glycast.pipeline.ingest import ingest
from glycast.pipeline.people import gather_people
from glycast.pipeline.plan import start_run
from glycast.pipeline.preprocess import preprocess
from glycast.pipeline.train import train
from glycast.pipeline.window import window
from glycast.project.create import project_files
from glycast.settings import load_settings


def new_project(root, **settings):
    """Write the files of `glycast init`, with these top-level settings changed."""
    for path, content in project_files().items():
        write_text(root / path, content.decode())
    change_settings(root, **settings)
    return root


def planned(root, **settings):
    """Change these settings, run the plan stage, and return all settings."""
    if settings:
        change_settings(root, **settings)
    start_run(loaded := load_settings(root / "params.yaml"), root)
    return loaded


def trained(root, table, models, custom_code=None, **settings):
    """Make a project in `root`, and fit these entries on the table."""
    new_project(root, data={"path": "data/raw"}, train=list(models), models=models, **settings)
    write_text(root / "data/raw/cgm.csv", table.to_csv(index=False))
    for name, code in (custom_code or {}).items():
        write_text(root / "custom_models" / name, code)
    loaded = planned(root)
    for stage in (ingest, gather_people, preprocess, window):
        stage(loaded, root)
    for name in models:
        train(name, root)
    return root
