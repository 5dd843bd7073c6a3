"""Each command as a function from files to files. Each returns a summary with `lines()`."""

from typing import TYPE_CHECKING

from avoinv.lazy import on_first_use

if TYPE_CHECKING:
    from avoinv.flow.avo import avo_file
    from avoinv.flow.balance import balance_file
    from avoinv.flow.demo import run_demo
    from avoinv.flow.demultiple import demultiple_file
    from avoinv.flow.dmo import dmo_file
    from avoinv.flow.info import info_file
    from avoinv.flow.migrate import migrate_file
    from avoinv.flow.model import ModelOptions, model_file
    from avoinv.flow.run import run_flow
    from avoinv.flow.runner import Runner
    from avoinv.flow.starter import write_starter
    from avoinv.flow.track import track_file
    from avoinv.flow.transmission import transmission_file
    from avoinv.flow.transmission_apply import transmission_apply_file
    from avoinv.flow.velocity import velocity_file

__all__ = [
    "ModelOptions",
    "Runner",
    "avo_file",
    "balance_file",
    "demultiple_file",
    "dmo_file",
    "info_file",
    "migrate_file",
    "model_file",
    "run_demo",
    "run_flow",
    "track_file",
    "transmission_apply_file",
    "transmission_file",
    "velocity_file",
    "write_starter",
]

if not TYPE_CHECKING:
    _MODULES = {
        "ModelOptions": "model",
        "Runner": "runner",
        "run_demo": "demo",
        "run_flow": "run",
        "write_starter": "starter",
    }
    __getattr__ = on_first_use(__name__, {n: n.removesuffix("_file") for n in __all__} | _MODULES)

    def __dir__():
        return sorted({*globals(), *__all__})
