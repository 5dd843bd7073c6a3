"""What the tie and the inversion ask of a flow."""

from collections.abc import Mapping

from avoinv.errors import InputError
from avoinv.flow.drivers.avo.stage import check_alone
from avoinv.flow.flow_files.parsing import Table
from avoinv.io import SurveyFile, read_well
from avoinv.steps.elastic.options import InvertOptions
from avoinv.steps.tie.options import TieOptions


def check_tie(tables: Mapping[str, Table]) -> None:
    table = tables["tie"]
    try:
        table[TieOptions].check_wells(len(table.listed("wells")), len(table.listed("checkshots")))
    except InputError as error:
        raise InputError(f"[tie] {str(error).replace('--', '')}") from None
    if "migrate" in tables and "depth_model" in tables["migrate"].files:
        raise InputError("[tie] needs gathers in time, and [migrate] gives them in depth")
    by_angle = {
        name: tables[name].values()["angle-gathers"]
        for name in ("tie", "avo", "invert")
        if name in tables
    }
    if "merge-stacks" not in tables and len(set(by_angle.values())) > 1:
        names = ", ".join(f"[{name}]" for name in by_angle)
        raise InputError(f"say angle-gathers = true in all of {names}, or in none")
    if by_angle["tie"]:
        check_alone(tables)


def check_wells(tables: Mapping[str, Table], survey: SurveyFile) -> None:
    """A log that cannot be read must not wait for the migration to say so."""
    options = tables["tie"][TieOptions]
    for path in tables["tie"].listed("wells"):
        read_well(path, vp=options.vp, vs=options.vs, density=options.density, depth=options.depth)
    migration, cdps = tables.get("migrate"), survey.geometry.cdp
    if "merge-stacks" not in tables and not (
        migration and (migration.values()["grid"] or survey.geometry.is_3d)
    ):
        for cdp in (cdp for cdp in options.cdp or () if cdp not in cdps):
            raise InputError(
                f"{survey.path}: has no CDP {cdp}: give [tie] one from {cdps.min()} to {cdps.max()}"
            )


def check_invert(tables: Mapping[str, Table]) -> None:
    if "tie" not in tables:
        raise InputError("[invert] needs the wavelets and the prior of a well: add [tie]")
    if tables["invert"][InvertOptions].horizon_name and "horizon" not in tables["invert"].files:
        raise InputError("[invert] has a horizon-name, but no horizon")
