"""Check the settings, and write down what each model's result depends on."""

from glycast import paths
from glycast.errors import GlycastError, plain_errors
from glycast.files import write_json
from glycast.forecasters.registry import configure, registered
from glycast.settings import hint, load_settings
from glycast.sources import describe_code


def main() -> None:
    settings = load_settings()
    kinds = registered()
    models = {name: configure(name, settings, kinds) for name in settings.models}
    for key, name in {
        "compare.reference": settings.compare.reference,
        "report.model": settings.report.model,
    }.items():
        if name and name not in models:
            raise GlycastError(
                f"{paths.PARAMS}: {key}: no entry {name!r} under models{hint(name, models)}"
            )
    for name in settings.train:
        model = models[name]
        module = type(model).__module__
        plan = {"kind": model.kind, "module": module, "settings": model.model_dump(mode="json")}
        write_json(paths.PLAN / f"{name}.json", plan | describe_code([module, "stages.train"]))


if __name__ == "__main__":
    with plain_errors():
        main()
