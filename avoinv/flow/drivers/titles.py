"""What figures and tables call a step's input and its result."""

from pathlib import Path

from avoinv.flow.table.steps import flow_steps
from avoinv.io import PathLike


def title_of(stage: str) -> str:
    """What figures and tables call the gathers that a step gave."""
    return "raw" if stage == "input" else flow_steps()[stage].stage.after or f"after {stage}"


def name_of(source: PathLike) -> str:
    """A user's file has its own name. Those of a run folder all have the same, so say more."""
    path = Path(source)
    step = flow_steps().get(path.parent.name)
    if step and path.name == step.output.kept_as and path.with_name("step.json").exists():
        return f"the gathers {title_of(step.name)}"
    if path.name == "picks.csv" and ".unfinished" in path.parts:
        return "the tracked amplitudes"
    return path.name
