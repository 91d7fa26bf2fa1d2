"""Check the settings, and write down what each model's result depends on."""

from glycast import paths
from glycast.errors import plain_errors
from glycast.files import write_json
from glycast.forecasters.registry import configure, registered
from glycast.settings import load_settings
from glycast.sources import describe_code


def main() -> None:
    settings = load_settings()
    kinds = registered()
    models = {name: configure(name, settings, kinds) for name in settings.models}
    for name in settings.train:
        model = models[name]
        module = type(model).__module__
        plan = {"kind": model.kind, "module": module, "settings": model.model_dump(mode="json")}
        write_json(paths.PLAN / f"{name}.json", plan | describe_code([module, "stages.train"]))


if __name__ == "__main__":
    with plain_errors():
        main()
