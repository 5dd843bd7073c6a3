from avoinv.cli.common import Input
from avoinv.cli.reading import ReadOptions, with_reading


@with_reading
def command(source: Input, reading: ReadOptions = ReadOptions()) -> None:
    """Say what a SEG-Y or SU file holds, and what was assumed in reading it.

    Every other command reads the file in the same way, and takes the same overrides.

    Trace header bytes read: shot 9 (or 17), channel 13, CDP 21, trace code 29, offset 37,
    coordinates 71 to 89, delay 109, samples 115, interval 117, and in SEG-Y also CDP coordinates
    181, inline 189, crossline 193 and time scalar 215. Up to 512 MB of samples are checked.
    """
    from avoinv.flow import info_file

    print("\n".join(info_file(source, reading=reading).lines()))
