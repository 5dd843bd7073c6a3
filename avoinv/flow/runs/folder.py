"""The folder of a run: one subfolder for each finished step, with a record of what made it.

A step works inside `.unfinished` and is moved out, record and all, by one rename. So a step's
folder is either absent or complete, whenever the run was stopped.
"""

import hashlib
import itertools
import json
import os
import re
import shutil
import time
from collections.abc import Callable, Container, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path

import filelock
import pydantic

from avoinv.errors import InputError
from avoinv.flow.runners.local import Runner
from avoinv.flow.runners.resuming import ResumingRunner
from avoinv.flow.runners.stamps import Stamp, Stamps
from avoinv.flow.runs.records import Made, Make, Recipe, Record, as_stored, contents
from avoinv.operators.simd.compiled import threaded_map
from avoinv.progress import silent
from avoinv.release import VERSION, code_identity

FORMAT = 1
ANSWER = "answer"
"""The folder of what a report opens with, which is made after the steps."""

_MARKER, _RECORD, _UNFINISHED, _UNUSED = "run.json", "step.json", ".unfinished", "unused"
_SUPERSEDED = "superseded"


@dataclass(frozen=True)
class Finished:
    """A step's folder and record, and whether this run found it already done."""

    folder: Path
    record: Record
    reused: bool
    edited: Path | None = None
    """Where the step's old folder went, if someone had changed it."""
    superseded: Path | None = None
    """Where the step's old folder went, if an earlier version had made it."""
    outdated: tuple[str, ...] = ()
    """Why it is out of date, if its method has been corrected since it was made."""
    outdated_inputs: tuple[str, ...] = ()
    """The out-of-date steps that it rests on."""

    def warnings(self) -> list[str]:
        own = [f"out of date, as avoinv {self.record.version} made it: {r}" for r in self.outdated]
        earlier = ", ".join(self.outdated_inputs)
        return own + ([f"made from results that are out of date: {earlier}"] if earlier else [])

    def lines(self) -> list[str]:
        warnings = [f"  WARNING: {warning}" for warning in self.warnings()]
        if self.reused:
            return [f"{self.record.step}: {'kept' if warnings else 'up to date'}", *warnings]
        heading = f"{self.record.step}: {self.record.seconds:.1f} s"
        lines = [heading, *(f"  {line}" for line in self.record.summary), *warnings]
        if self.superseded:
            lines.append(f"  what an earlier avoinv made of this step is now in {self.superseded}")
        if self.edited:
            lines.append(
                f"  WARNING: your changes to this step's files were not used, and are now in "
                f"{self.edited}. To use one, copy it out and name it in the flow file"
            )
        return lines


@dataclass
class RunFolder:
    """Made by `open_run`. With `update`, steps that are out of date are made again."""

    path: Path
    runner: Runner
    announce: Callable[[Finished], None]
    update: bool = True
    _stamps: Stamps = field(default_factory=Stamps)
    _outdated: dict[Path, list[str]] = field(default_factory=dict)
    """For each step's folder, the out-of-date steps that went into it."""
    _updating: bool = False
    """A step has been updated, so whatever is replaced from here on rested on its old files."""

    @property
    def report(self) -> Path:
        return self.path / "report.html"

    def step(self, name: str, recipe: Recipe, make: Make) -> Finished:
        """Call `make(folder, runner)`, which returns summary lines, unless it has been done."""
        folder = self.path / name
        if (aside := self.path / _UNUSED / name).exists() and not folder.exists():
            aside.rename(folder)
        old = self._record(folder)
        stamps = {role: self._stamp(path) for role, path in recipe.inputs.items()}
        outdated = tuple(revision.reason for revision in recipe.missing_from(old)) if old else ()
        if (
            old is not None
            and not (outdated and self.update)
            and recipe.made(old, stamps)
            and all(self._intact(folder, output) for output in old.outputs)
        ):
            outputs = self._outputs(folder, [folder / output.path for output in old.outputs])
            record = old.model_copy(update={"inputs": stamps, "outputs": outputs})
            if record != old:  # a file was touched or moved: spare the next run from reading it
                self.write(folder / _RECORD, record.model_dump_json(indent=2))
            finished = Finished(folder, record, reused=True, outdated=outdated)
        else:
            self._updating |= bool(outdated)
            earlier_work = old is not None and (self._updating or old.version != VERSION)
            version = old.version if old and earlier_work else None
            finished = self._make(name, recipe, stamps, make, version)
        earlier = (
            s for path in recipe.inputs.values() for s in self._outdated.get(path.parent, [])
        )
        finished = replace(finished, outdated_inputs=tuple(dict.fromkeys(earlier)))
        self._outdated[folder] = [*finished.outdated_inputs, *([name] if finished.outdated else [])]
        self.announce(finished)
        return finished

    def write(self, path: Path, text: str) -> None:
        """Put a text file in place, whole or not at all."""
        scratch = self.path / _UNFINISHED / "text"
        scratch.write_text(text, encoding="utf-8", errors="replace")
        _flush(scratch)
        scratch.replace(path)

    def set_aside(self, all_but: Container[str]) -> None:
        """Move other steps to `unused`, where they cannot pass for current and can come back."""
        for folder in [record.parent for record in self.path.glob(f"*/{_RECORD}")]:
            if (
                folder.name not in all_but
                and (old := self._record(folder))
                and old.step == folder.name
            ):
                (self.path / _UNUSED).mkdir(exist_ok=True)
                self._retire(self.path / _UNUSED / folder.name)
                folder.rename(self.path / _UNUSED / folder.name)

    def keep_edited(self, path: Path) -> Path:
        """Move what someone has changed out of the way, and say where."""
        (edited := self.path / "edited").mkdir(exist_ok=True)
        return path.rename(edited / f"{path.stem}-{time.time_ns()}{path.suffix}")

    def forget(self) -> None:
        """Remove every step, finished or not, so that all are made again."""
        self.report.unlink(missing_ok=True)
        for record in [*self.path.glob(f"*/{_RECORD}"), *self.path.glob(f"{_UNUSED}/*/{_RECORD}")]:
            self._retire(record.parent)
        shutil.rmtree(self.path / _UNFINISHED)
        (self.path / _UNFINISHED).mkdir()

    def _make(
        self,
        name: str,
        recipe: Recipe,
        inputs: dict[str, Stamp],
        make: Make,
        earlier: str | None,
    ) -> Finished:
        """Nothing is replaced until the step has ended. What an `earlier` version made is kept."""
        work = self.path / _UNFINISHED / name
        # Results of tasks are reused only by the code that made them.
        key = json.dumps([code_identity(), contents(inputs), recipe.options], sort_keys=True)
        tasks, fresh = work / hashlib.sha256(key.encode()).hexdigest()[:16], work / "outputs"
        for leftover in set(work.glob("*")) - {tasks}:
            shutil.rmtree(leftover) if leftover.is_dir() else leftover.unlink()
        fresh.mkdir(parents=True)
        # Only a worker that shares this very folder can find it.
        (witness := work / "witness").write_text(os.urandom(16).hex())
        start, progress = time.perf_counter(), self.runner.progress
        runner = ResumingRunner(
            lambda stage, done, total: progress(f"{name}: {stage}", done, total),
            folder=tasks,
            runner=replace(self.runner, progress=silent),
            inputs=(self._stamp(witness), *inputs.values()),
        )
        made = make(fresh, runner)
        summary, reported = made if isinstance(made, Made) else (made, {})
        for role, path in recipe.inputs.items():
            if self._stamp(path).sha256 != inputs[role].sha256:
                shutil.rmtree(work)
                raise InputError(f"{path}: changed while [{name}] was reading it: run again")
        files = sorted(path for path in fresh.rglob("*") if path.is_file())
        record = Record(
            step=name,
            version=VERSION,
            revisions=[revision.name for revision in recipe.revisions],
            options=as_stored(recipe.options),
            inputs=inputs,
            outputs=self._outputs(fresh, files),
            summary=[line.replace(str(fresh), name) for line in summary],
            reported=reported,
            seconds=round(time.perf_counter() - start, 2),
        )
        (fresh / _RECORD).write_text(record.model_dump_json(indent=2), encoding="utf-8")
        for path in (*files, fresh / _RECORD):
            _flush(path)
        superseded = None
        if earlier is not None:
            self._supersede(self.report, earlier)
            superseded = self._supersede(self.path / name, earlier)
        self.report.unlink(missing_ok=True)
        edited = self._retire(self.path / name)
        fresh.rename(self.path / name)
        shutil.rmtree(work)
        folder = self.path / name
        for output in record.outputs:  # they have lost their second names, and so their status
            self._stamps.carry(output, folder / output.path)
        record.outputs = self._outputs(folder, [folder / output.path for output in record.outputs])
        self.write(folder / _RECORD, record.model_dump_json(indent=2))
        return Finished(folder, record, reused=False, edited=edited, superseded=superseded)

    def _supersede(self, path: Path, version: str) -> Path | None:
        """Move a file or a folder whole, to lie with the others of its version."""
        if not path.exists():
            return None
        name = "avoinv-" + re.sub(r"[^\w.]", "_", version)
        places = (self.path / _SUPERSEDED / (name + f"-{k}" * (k > 1)) for k in itertools.count(1))
        folder = next(place for place in places if not (place / path.name).exists())
        folder.mkdir(parents=True, exist_ok=True)
        return path.rename(folder / path.name)

    def _retire(self, folder: Path) -> Path | None:
        """Delete a step's folder. If it holds anything we did not make, move it and say where."""
        if not folder.exists():
            return None
        record = self._record(folder)
        outputs = {folder / output.path: output for output in record.outputs} if record else {}
        files = (p for p in folder.rglob("*") if p.is_file() and p != folder / _RECORD)
        if folder.is_dir() and all(
            p in outputs and self._intact(folder, outputs[p]) for p in files
        ):
            bin_ = self.path / _UNFINISHED / "retired"
            shutil.rmtree(bin_, ignore_errors=True)
            shutil.rmtree(folder.rename(bin_))
            return None
        return self.keep_edited(folder)

    def _record(self, folder: Path) -> Record | None:
        """A step's record, if it has a readable one. Its checksums are remembered."""
        try:
            record = Record.model_validate_json((folder / _RECORD).read_bytes())
        except (OSError, pydantic.ValidationError):
            return None
        for stamp in (*record.inputs.values(), *record.outputs):
            self._stamps.remember(stamp)
        return record

    def _stamp(self, path: Path) -> Stamp:
        return self._stamps.of(path, ours=path.is_relative_to(self.path))

    def _outputs(self, folder: Path, files: list[Path]) -> list[Stamp]:
        names = ({"path": path.relative_to(folder).as_posix()} for path in files)
        stamps = threaded_map(self._stamp, files)
        return [stamp.model_copy(update=name) for stamp, name in zip(stamps, names, strict=True)]

    def _intact(self, folder: Path, output: Stamp) -> bool:
        path = folder / output.path
        return path.is_file() and self._stamp(path).sha256 == output.sha256


@contextmanager
def open_run(
    path: Path, runner: Runner, announce: Callable[[Finished], None] = lambda step: None
) -> Iterator[RunFolder]:
    """Create or reopen a run's folder, and hold it against other runs."""
    path = path.resolve()
    try:
        _claim(path)
        with filelock.FileLock(path / ".lock", timeout=0):
            (path / _UNFINISHED).mkdir(exist_ok=True)
            run = RunFolder(path, runner, announce)
            if not (path / _MARKER).exists():
                run.write(path / _MARKER, json.dumps({"format": FORMAT}) + "\n")
            yield run
            shutil.rmtree(path / _UNFINISHED)
    except filelock.Timeout:
        raise InputError(f"{path} is in use by another run: wait for it to end") from None
    except OSError as error:
        raise InputError(
            f"{error.filename or path}: {error.strerror or error}. Put that right and run again: "
            "finished work is kept"
        ) from error


def _claim(path: Path) -> None:
    """Refuse a folder that is someone else's, since steps replace their subfolders."""
    if (path / _MARKER).exists():
        try:
            found = json.loads((path / _MARKER).read_bytes())["format"]
        except (ValueError, TypeError, KeyError):
            found = "unknown"
        if found != FORMAT:
            raise InputError(
                f"{path} is a run folder of format {found}, and this avoinv reads format {FORMAT}: "
                "upgrade avoinv, or choose another folder"
            )
    elif path.exists() and (
        not path.is_dir() or {entry.name for entry in path.iterdir()} - {_UNFINISHED, ".lock"}
    ):
        raise InputError(f"{path} exists and is not a run's folder: choose a new or empty one")
    path.mkdir(parents=True, exist_ok=True)


def _flush(path: Path) -> None:
    with path.open("rb+") as file:
        os.fsync(file.fileno())
