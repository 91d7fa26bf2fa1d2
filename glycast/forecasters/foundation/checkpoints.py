"""Find and load a Chronos checkpoint. Only its name is sent to Hugging Face."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

from glycast.errors import GlycastError, blamed_on
from glycast.sources import content_hash

_CONFIG, _WEIGHTS = "config.json", "model.safetensors"
_OF_A_FOLDER = "files-"  # a folder's revision is this prefix and the hash of its files


def revision_of(checkpoint: str, wanted: str | None) -> str:
    """Return the exact revision: a commit on Hugging Face, or the hash of a folder's files."""
    if not (folder := _as_folder(checkpoint)).is_dir():
        if wanted and wanted.startswith(_OF_A_FOLDER):
            raise GlycastError(f"checkpoint {checkpoint}: there is no such folder here")
        return _download(checkpoint, _CONFIG, wanted).parent.name
    found = _OF_A_FOLDER + content_hash(folder)
    if wanted not in (None, found):
        raise GlycastError(
            f"checkpoint {checkpoint}: this folder holds revision {found}, and {wanted} is wanted. "
            "Put those files back, or train the model again without a `revision`"
        )
    return found


@lru_cache(maxsize=1)
def load_pipeline(checkpoint: str, revision: str) -> Any:
    """Return the Chronos pipeline with exactly these weights."""
    from chronos import BaseChronosPipeline, Chronos2Pipeline, ChronosBoltPipeline

    if revision_of(checkpoint, revision).startswith(_OF_A_FOLDER):
        folder = _as_folder(checkpoint)
    else:
        folder = _download(checkpoint, _WEIGHTS, revision).parent
    with blamed_on(f"checkpoint {checkpoint} cannot be loaded"), _no_progress_bar():
        pipeline = BaseChronosPipeline.from_pretrained(folder.absolute())
    if not isinstance(pipeline, ChronosBoltPipeline | Chronos2Pipeline):
        raise GlycastError(f"checkpoint {checkpoint} is neither Chronos-Bolt nor Chronos-2")
    return pipeline


def _as_folder(checkpoint: str) -> Path:
    return Path(os.path.expanduser(checkpoint))  # noqa: PTH111, Path.expanduser can raise


@cache
def _download(name: str, file: str, revision: str | None) -> Path:
    """Return the file in Hugging Face's cache, where its folder is named after the commit."""
    from huggingface_hub import hf_hub_download

    try:
        return Path(hf_hub_download(name, file, revision=revision))
    except Exception as error:  # the hub, the network and the disk each have their own errors
        cause = next(iter(str(error).splitlines()), type(error).__name__)
        raise GlycastError(
            f"checkpoint {name} is not a folder, and could not be downloaded from Hugging Face "
            f"({cause}). Check its name, its `revision` and the connection. Or download its "
            f"{_CONFIG} and {_WEIGHTS} elsewhere, and give their folder as `checkpoint`"
        ) from error


@contextmanager
def _no_progress_bar() -> Iterator[None]:
    """Keep transformers from printing while it loads, and then leave it as it was."""
    from transformers.utils import logging

    previous = logging.set_tqdm_hook(
        lambda bar, args, kwargs: bar(*args, **kwargs | {"disable": True})
    )
    try:
        yield
    finally:
        logging.set_tqdm_hook(previous)
