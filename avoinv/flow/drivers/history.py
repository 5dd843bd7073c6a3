"""What a file's text header says that avoinv has done to its traces."""

import re

from avoinv.io import SurveyFile
from avoinv.io.traces.headers import TEXT_BYTES
from avoinv.io.traces.text_header import decode_text


def text_of(survey: SurveyFile) -> str:
    with survey.path.open("rb") as file:
        return decode_text(file.read(TEXT_BYTES))


def notes_as_raw(
    survey: SurveyFile, fix: str = "give the gathers from before it"
) -> tuple[str, ...]:
    """The survey's notes, for a step that needs raw gathers, with a warning if they are not.

    It is no refusal, since another program may have undone the step and kept the header.
    """
    step = re.search(r"avoinv \S+ (dmo|migrate)\b", text_of(survey))
    if not step:
        return survey.notes
    return (
        f"WARNING: the text header says that `avoinv {step[1]}` has corrected these gathers, and "
        f"they are taken here as raw: {fix}",
        *survey.notes,
    )
