"""Where the two steps differ in a flow from their commands."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, cast

from avoinv.errors import InputError
from avoinv.flow.drivers.propagation.deabsorb import DeabsorbSummary, deabsorb_file
from avoinv.flow.drivers.propagation.point_source import PointSourceSummary, point_source_file
from avoinv.flow.flow_files.parsing import Table
from avoinv.steps.absorption.options import DeabsorbOptions, FlowQ
from avoinv.steps.line_source.options import PointSourceOptions
from avoinv.steps.migration.options import MigrateOptions


def deabsorb_stage(
    source: Path,
    output: Path,
    given: FlowQ,
    options: DeabsorbOptions,
    *,
    q_table: Path | None = None,
    **common: Any,
) -> DeabsorbSummary:
    return deabsorb_file(source, output, options, q=q_table or cast(float, given.q), **common)


def point_source_stage(
    source: Path, output: Path, options: PointSourceOptions, *, datum_velocity: Path, **common: Any
) -> PointSourceSummary:
    """Without a depth no velocity is written, so later steps keep the one that they had."""
    handed_on = datum_velocity if options.depth else None
    return point_source_file(source, output, options, datum_velocity=handed_on, **common)


def check_deabsorb(tables: Mapping[str, Table]) -> None:
    table = tables["deabsorb"]
    for one, other in ("q", "q-table"), ("water-time", "sea-floor"):
        if {one, other} <= table.given:
            raise InputError(f"[deabsorb] takes either {one} or {other}, and not both")


def check_point_source(tables: Mapping[str, Table]) -> None:
    options, migrate = tables["point-source"][PointSourceOptions], tables.get("migrate")
    if migrate and migrate[MigrateOptions].line_source:
        raise InputError("[point-source] leaves no line source: take line-source out of [migrate]")
    if options.depth and "velocity" in tables:
        raise InputError(
            "[velocity] picks from the level of the sources, wherever that is: take depth out of "
            "[point-source]"
        )
    if options.delay and "velocity" in tables:
        raise InputError(
            "[velocity] would pick before [point-source] takes out the delay: give your own as "
            'velocity = "FILE"'
        )
    depth = options.depth
    if depth and migrate and "depth_model" in migrate.files and not migrate[MigrateOptions].datum:
        raise InputError(
            f"[point-source] puts the sources {depth:g} m deep: say where they lie in the "
            f"depth-model too, as datum = {depth:g} in [migrate]"
        )
