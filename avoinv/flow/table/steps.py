"""Every step, once, in the order in which a flow runs them."""

from dataclasses import replace

from avoinv.flow.table.declaration import (
    NEW_TRACES,
    PLOT,
    VELOCITY,
    File,
    Later,
    Revision,
    Stage,
    Step,
)
from avoinv.steps.absorption.options import DeabsorbOptions, FlowQ
from avoinv.steps.avo.options import AngleGatherOptions, AvoOptions, MergeStacksOptions
from avoinv.steps.balance.options import BalanceOptions, Rebalancing
from avoinv.steps.dmo.options import DmoOptions
from avoinv.steps.elastic.options import InvertOptions
from avoinv.steps.line_source.options import PointSourceOptions
from avoinv.steps.migration.options import MigrateOptions
from avoinv.steps.modelling.options import ModelOptions
from avoinv.steps.multiples.options import DemultipleOptions
from avoinv.steps.tie.options import TieOptions
from avoinv.steps.transmission.options import (
    TrackOptions,
    TransmissionApplyOptions,
    TransmissionOptions,
)
from avoinv.steps.velocity.options import PickingOptions

PREPARE, TRANSMISSION = "Prepare the gathers", "Correct for transmission"
IMAGE, ANGLES, MODEL = "Image and analyse", "Exchange angle data", "Model and test"
WELLS = "Use wells"
PURPOSES = PREPARE, TRANSMISSION, IMAGE, WELLS, ANGLES, MODEL

_ANGLE_INPUTS = (
    VELOCITY,
    File("angles", "Angles of migrated gathers, in degrees, as a twin file."),
    File("illumination", "The twin file from `avoinv dmo`. Poorly lit samples are left out."),
)
_TIE = File("tie", "The folder that `avoinv tie` wrote.", "DIR")
_STRAYS = Revision("strays", "one trace with a wild header or sample could change the others")
_HORIZON = File("horizon", "In place of --start-at: time against cdp or midpoint.", "FILE.csv")
_UNRESOLVED = File(
    "errors",
    "Write what the picks could not resolve, for `avoinv avo --transmission-errors`.",
    "FILE.csv",
    kept_as="errors.csv",
    gives="transmission_errors",
)
_SEA_FLOOR = File("sea_floor", "In place of --water-time: time against cdp.", "FILE.csv")
_DATUM_VELOCITY = File(
    "datum_velocity",
    "Write the velocity as seen from --depth, for the steps that follow.",
    "FILE.csv",
    kept_as="velocity.csv",
    gives="velocity",
)

READING_REVISIONS = (
    Revision(
        "reading",
        "it misread weighted integers, vendors' header bytes, nulls in tables, and velocities "
        "that vary in 3-D, if your files have any",
    ),
)
"""Corrections in how files are read, which concern every step that reads a user's file."""

STEPS = [
    Step(
        name="merge-stacks",
        purpose=ANGLES,
        driver=Later("avo.merge_stacks", "merge_stacks_file"),
        options=(MergeStacksOptions,),
        source=File("source", "A SEG-Y or SU file for each angle.", "STACK...", many=True),
        outputs=(),
        stage=Stage(
            title="Angle stacks",
            flattens=True,
            by_angle=True,
            offered=False,
            check=Later("avo.stage", "check_stacks"),
        ),
    ),
    Step(
        name="balance",
        purpose=PREPARE,
        driver=Later("balance", "balance_file"),
        options=(BalanceOptions,),
        inputs=(
            VELOCITY,
            File(
                "keys", "Your own terms: a column trace (from 1), and labels for each.", "FILE.csv"
            ),
            File("apply_factors", "Apply saved factors, and fit none.", "FILE.csv"),
        ),
        outputs=(File("factors", "Save the factors.", "FILE.csv", kept_as="factors.csv"), PLOT),
        stage=Stage(
            title="Balancing",
            figures={
                "plot": "Stripes along shots and channels should vanish, and the smooth trend stay."
            },
            after="after balancing",
            subtle=True,
            keys=("velocity", "keys", "apply_factors"),
            needs=("coordinates", "shots", "offsets"),
            any_moveout=True,
            reports=("cable_error", "shot_error", "rebalance"),
            suggested=("window", "method"),
            revisions=(
                Revision(
                    "evidence",
                    "it could give stripes to even traces, and it left those of a streamer's "
                    "receivers and of a rolling spread's geophones",
                ),
                _STRAYS,
            ),
        ),
    ),
    Step(
        name="velocity",
        purpose=PREPARE,
        driver=Later("velocity", "velocity_file"),
        options=(PickingOptions,),
        output=File(
            "output",
            "Table of cdp,time,velocity.",
            "PICKS.csv",
            kept_as="picks.csv",
            gives="velocity",
        ),
        stage=Stage(
            title="Velocity",
            figures={
                "plot": "The picks should follow the fastest coherent events. Multiples are slower."
            },
            needs=("fold",),
            advice='For your own, put velocity = "FILE" above the first table.',
            reports=("velocity_error",),
            suggested=("every", "smoothing"),
            check_result=Later("control_points.trust", "check_result"),
            revisions=(
                Revision(
                    "sized-picks",
                    "its picks could follow faint events or pass over the sea floor",
                    former_defaults={"slowest": 1350.0},
                ),
            ),
        ),
    ),
    Step(
        name="point-source",
        purpose=PREPARE,
        driver=Later("propagation.point_source", "point_source_file"),
        options=(PointSourceOptions,),
        inputs=(replace(VELOCITY, required=True),),
        outputs=(_DATUM_VELOCITY, PLOT),
    ),
    Step(
        name="point-source",  # before the demultiple, which models a point source's spreading
        driver=Later("propagation.stages", "point_source_stage"),
        options=(PointSourceOptions,),
        inputs=(VELOCITY,),
        outputs=(_DATUM_VELOCITY, PLOT),
        stage=Stage(
            title="Point source",
            figures={"plot": "Each wavelet should lose its tail, and its 45° of phase."},
            after="as from a point source",
            subtle=True,
            needs=("line", "velocity"),
            off="it is not for field data",
            suggested=("delay",),
            check=Later("propagation.stages", "check_point_source"),
        ),
    ),
    Step(
        name="demultiple",
        purpose=PREPARE,
        driver=Later("demultiple", "demultiple_file"),
        options=(DemultipleOptions,),
        inputs=(VELOCITY,),
        outputs=(File("multiples", "Also write what was removed."), PLOT),
    ),
    Step(
        name="demultiple",
        driver=Later("rebalance", "demultiple_stage"),
        options=(Rebalancing, DemultipleOptions),
        inputs=(VELOCITY,),
        stage=Stage(
            title="Demultiple",
            figures={
                "plot": "What was removed should hold no primaries, and the misfit should "
                "level off."
            },
            after="after demultiple",
            needs=("fold",),
            no_velocity_with=("moveout_corrected",),
            advice="Land data may not need it.",
            reports=("multiples_left",),
            suggested=("method", "margin"),
            revisions=(
                Revision(
                    "water-layer",
                    "it could remove primaries, and it left the multiples on near offsets",
                    former_defaults={"method": "sparse", "slowest": 1350.0},
                ),
                Revision(
                    "hidden-floor",
                    "it could take evenly spaced beds for shallow water's multiples, and its "
                    "second balancing could leave stripes",
                ),
            ),
        ),
    ),
    Step(
        name="deabsorb",
        purpose=PREPARE,
        driver=Later("propagation.deabsorb", "deabsorb_file"),
        options=(DeabsorbOptions,),
        inputs=(
            File(
                "q",
                "A number, a table of time,q or cdp,time,q against two-way vertical time, or auto "
                "to estimate one number from spectral ratios.",
                "Q",
                required=True,
            ),
            VELOCITY,
            _SEA_FLOOR,
        ),
    ),
    Step(
        # After the demultiple: a multiple has lost less than a primary of its time, in the water.
        name="deabsorb",
        driver=Later("propagation.stages", "deabsorb_stage"),
        options=(FlowQ, DeabsorbOptions),
        inputs=(File("q_table", "A table of Q.", "FILE.csv"), VELOCITY, _SEA_FLOOR),
        stage=Stage(
            title="Absorption",
            figures={"plot": "Late reflections should sharpen, and noise should stay below them."},
            after="after deabsorb",
            keys=("q_table", "sea_floor"),
            off="it needs a Q, which the data alone often cannot tell",
            suggested=("q", "water_time"),
            check=Later("propagation.stages", "check_deabsorb"),
        ),
    ),
    Step(
        name="track",
        purpose=TRANSMISSION,
        driver=Later("transmission.track", "track_file"),
        options=(TrackOptions,),
        output=File("output", "The table to write.", "PICKS.csv"),
        inputs=(VELOCITY, _HORIZON),
    ),
    Step(
        name="transmission",
        purpose=TRANSMISSION,
        driver=Later("transmission.tomography", "transmission_file"),
        options=(TransmissionOptions,),
        source=File("source", "Columns midpoint, offset, time and amplitude.", "PICKS.csv"),
        output=File("output", "The same rows, plus modelled and corrected.", "OUT.csv"),
        inputs=(
            VELOCITY,
            File("paths", "Your own rays, as pick,x,z, in place of --velocity.", "FILE.csv"),
        ),
        outputs=(
            File(
                "anomalies", "Write the field, as x,z,anomaly, for transmission-apply.", "FILE.csv"
            ),
            _UNRESOLVED,
            PLOT,
        ),
        reads_traces=False,
    ),
    Step(
        name="transmission-apply",
        purpose=TRANSMISSION,
        driver=Later("transmission.apply", "transmission_apply_file"),
        options=(TransmissionApplyOptions,),
        inputs=(
            File("picks", "The picks that `avoinv transmission` wrote.", "FILE.csv"),
            File("anomalies", "Or the field that it wrote.", "FILE.csv"),
            VELOCITY,
        ),
    ),
    Step(
        name="transmission",  # in a flow, the three commands above are one step
        driver=Later("transmission.stage", "correct_transmission"),
        options=(TrackOptions, TransmissionOptions),
        inputs=(VELOCITY, _HORIZON),
        outputs=(_UNRESOLVED, PLOT),
        stage=Stage(
            title="Transmission",
            figures={
                "horizon": "The tracked reflectors, each of which should stay on one event.",
                "plot": "A shallow anomaly draws a V over midpoint and offset. The correction "
                "should remove it, and leave the trend with offset.",
                "gather": "The gather that the correction changes most.",
            },
            after="after transmission",
            subtle=True,
            keys=("horizon",),
            needs=("coordinates", "line", "width", "offsets", "velocity"),
            advice="Without start-at, it chooses up to four strong, continuous reflectors.",
            suggested=("start_at",),
            revisions=(
                Revision(
                    "own-avo",
                    "it could take a pool's own AVO for transmission, and divide it out",
                    former_defaults={"together": False},
                ),
                _STRAYS,
            ),
            check=Later("transmission.stage", "check_tables"),
            check_survey=Later("transmission.stage", "check_survey"),
        ),
    ),
    Step(
        name="dmo",
        purpose=IMAGE,
        driver=Later("dmo", "dmo_file"),
        options=(DmoOptions,),
        inputs=(replace(VELOCITY, required=True),),
        outputs=(
            File(
                "illumination",
                "Write a twin of OUT for `avoinv avo`: 1 if well lit, and less at the ends.",
                kept_as="illumination.sgy",
                gives="illumination",
                twin=True,
            ),
            PLOT,
        ),
        stage=Stage(
            title="DMO",
            figures={"plot": "Events should be flat over offset, whatever their dip."},
            after="after DMO",
            needs=("line", "velocity"),
            flattens=True,
            instead_of="migrate",
            revisions=(
                Revision("lighting", "it did not mark the poorly lit ends of the line"),
                _STRAYS,
            ),
            offered=False,
        ),
    ),
    Step(
        name="migrate",
        purpose=IMAGE,
        driver=Later("migrate", "migrate_file"),
        options=(MigrateOptions,),
        inputs=(
            VELOCITY,
            File(
                "depth_model",
                "Migrate a line in depth, through this smooth interval velocity section (SEG-Y or "
                "SU), placed by its coordinates or else its CDP numbers. In it and in the outputs, "
                "a millisecond stands for a metre.",
            ),
        ),
        outputs=(
            File(
                "angles",
                "Write a twin of OUT with reflection angles in degrees; -1 where poorly lit.",
                kept_as="angles.sgy",
                gives="angles",
                twin=True,
            ),
            File("stack", "Write the mean over offset classes.", kept_as="stack.sgy"),
            File("fold", "Write the traces in each bin and class.", "FILE.csv", kept_as="fold.csv"),
            PLOT,
        ),
        stage=Stage(
            title="Migration",
            figures={"plot": "The image and its angle gathers, whose events should be flat."},
            after="after migration",
            keys=("depth_model",),
            needs=("coordinates", "width", "velocity"),
            no_velocity_with=("depth_model",),
            flattens=True,
            revisions=(
                Revision(
                    "lighting", "it gave angles to poorly lit samples, near edges and at the end"
                ),
                Revision(
                    "shallow-depth",
                    "shallow amplitudes could be over 10% wrong",
                    only_with="depth_model",
                ),
                _STRAYS,
            ),
            advice="On a line, [dmo] can take its place.",
            suggested=("offset_bins", "aperture", "max_dip"),
        ),
    ),
    Step(
        name="angle-gathers",
        purpose=ANGLES,
        driver=Later("avo.angle_gathers", "angle_gathers_file"),
        options=(AngleGatherOptions,),
        output=replace(NEW_TRACES, gives=""),
        inputs=_ANGLE_INPUTS,
        outputs=(
            File(
                "stacks", "Also write each bin to a file in this folder.", "DIR", kept_as="stacks"
            ),
        ),
        stage=Stage(
            title="Angle gathers", needs=("velocity",), no_velocity_with=("angles",), offered=False
        ),
    ),
    Step(
        name="tie",
        purpose=WELLS,
        driver=Later("wells.tie", "tie_file"),
        options=(TieOptions,),
        output=File("output", "Folder for the tie.", "DIR", gives="tie", index="tie.json"),
        inputs=(
            File("wells", "The logs of each well.", "WELL.las...", many=True, positional=True),
            File(
                "checkshots",
                "Two-way time against the log's depth. Give it once for each well, in their order.",
                "FILE.csv",
                many=True,
            ),
            *_ANGLE_INPUTS,
        ),
        outputs=(replace(PLOT, help="Draw the tie in this file, in place of DIR/plot.png."),),
        stage=Stage(
            title="Well tie",
            figures={"plot": "The difference should hold no event, and the wavelets be compact."},
            keys=("wells", "checkshots"),
            needs=("offsets", "velocity"),
            no_velocity_with=("angles", "angle_gathers"),
            offered=False,
            check=Later("wells.stages", "check_tie"),
            check_survey=Later("wells.stages", "check_wells"),
        ),
    ),
    Step(
        name="avo",
        purpose=IMAGE,
        driver=Later("avo.attributes", "avo_file"),
        options=(AvoOptions,),
        output=File("output", "Folder for the attributes.", "DIR"),
        inputs=(
            *_ANGLE_INPUTS,
            _TIE,
            File(
                "transmission_errors",
                "Add the --errors of `avoinv transmission` to the standard errors.",
                "FILE.csv",
            ),
        ),
        stage=Stage(
            title="AVO",
            figures={
                "plot": "Attributes, one event's fit, and the crossplot: anomalies lie off "
                "its trend."
            },
            needs=("offsets", "velocity"),
            no_velocity_with=("angles", "angle_gathers"),
            revisions=(
                Revision("edges", "it fitted angles that were too narrow or poorly lit"),
                _STRAYS,
                Revision(
                    "class-two",
                    "flattening destroyed the gradient of a weak intercept",
                    only_with="flatten",
                ),
            ),
            suggested=("max_angle", "robust"),
            turned_on=("flatten",),
            check=Later("avo.stage", "check_tables"),
            check_survey=Later("avo.stage", "check_survey"),
        ),
    ),
    Step(
        name="invert",
        purpose=WELLS,
        driver=Later("wells.invert", "invert_file"),
        options=(InvertOptions,),
        output=File("output", "Folder for the properties.", "DIR"),
        inputs=(
            replace(_TIE, required=True),
            File(
                "horizon",
                "For the trend to follow: time against cdp, or against inline and crossline.",
                "FILE.csv",
            ),
            *_ANGLE_INPUTS,
        ),
        stage=Stage(
            title="Elastic inversion",
            figures={
                "plot": "The log should lie within the band. Gas lowers both impedance and Vp/Vs."
            },
            keys=("horizon",),
            needs=("offsets", "velocity"),
            no_velocity_with=("angles", "angle_gathers"),
            offered=False,
            check=Later("wells.stages", "check_invert"),
        ),
    ),
    Step(
        name="model",
        purpose=MODEL,
        driver=Later("model", "model_file"),
        options=(ModelOptions,),
        source=File("source", "Velocity or sonic log.", "WELL.las"),
        outputs=(
            File("without_multiples", "Also write the gather without free-surface multiples."),
            File("rms_velocity", "Also write the true rms velocity.", "FILE.csv"),
            PLOT,
        ),
        reads_traces=False,
    ),
]


def flow_steps() -> dict[str, Step]:
    """The steps that a flow can have, by the name of their table."""
    return {step.name: step for step in STEPS if step.stage.title}
