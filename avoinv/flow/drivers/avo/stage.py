"""What AVO analysis asks of a flow."""

from collections.abc import Mapping

from avoinv.errors import InputError
from avoinv.flow.drivers.avo.attributes import check_places
from avoinv.flow.flow_files.parsing import Table
from avoinv.io import SurveyFile
from avoinv.steps.avo.options import AvoOptions


def check_tables(tables: Mapping[str, Table]) -> None:
    options = tables["avo"][AvoOptions]
    if options.angle_gathers:
        check_alone(tables)
    if options.moveout_corrected and ("dmo" in tables or "migrate" in tables):
        raise InputError("[avo] gets fully corrected gathers: leave out moveout-corrected")
    if "migrate" in tables and options.directivity():
        raise InputError("[avo] gets migrated gathers: move the directivity to [migrate]")


def check_stacks(tables: Mapping[str, Table]) -> None:
    check_alone(tables)
    if not tables["merge-stacks"].values()["angles"]:
        raise InputError("[merge-stacks] needs the angle of each input: add angles = [12, 24, 36]")


def check_alone(tables: Mapping[str, Table]) -> None:
    for name in (name for name in tables if name not in ("merge-stacks", "tie", "avo", "invert")):
        raise InputError(f"[{name}] takes gathers by offset, and these are by angle: leave it out")


def check_survey(tables: Mapping[str, Table], survey: SurveyFile) -> None:
    # In depth, or on a grid of its own, the image has other times or CDPs than the input.
    migration = tables.get("migrate")
    if "merge-stacks" not in tables and not (
        migration and (migration.files or migration.values()["grid"])
    ):
        check_places(survey, tables["avo"][AvoOptions])
