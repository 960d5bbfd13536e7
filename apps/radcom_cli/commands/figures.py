"""Draw every numerical figure of the paper, with its data.

Each figure is NAME.png beside NAME.csv (NAME.npz for a surface), and figures.json sums them up.
The figures use the paper's own waveforms, whatever the waveform options say.
"""

import warnings

from radcom_cli import shared_options, values
from radcom_cli.options import Option
from radcom_cli.progress_bar import progress
from radcom_cli.result import Result
from radcom_cli.settings import Settings

OPTIONS = [
    Option("out", values.path, "folder to write", required=True, metavar="DIR"),
    Option("only", values.many(values.text), "draw just these figures", metavar="NAME"),
    Option("pulses", values.integer(1, 10**13), "most pulses per error-rate point", 300_000),
    Option("errors", values.integer(1, 10**13), "end a point after this many errors", 1000),
    Option("sidelobe_pulses", values.integer(2, 10**6), "pulses per sidelobe distribution", 2000),
    Option("threads", values.integer(1, 1024), "threads to use; by default one per core"),
]


def run(settings: Settings) -> Result:
    from gnuradio.radcom.files import write_json
    from gnuradio.radcom.plots._paper import FIGURES, Effort, file_names

    try:
        names = [values.choice(*FIGURES)(name) for name in settings.only or FIGURES]
    except ValueError as error:
        raise ValueError(f"only {error}") from None
    if ignored := [option.flag for option in shared_options.SHAPE if settings.given(option.name)]:
        warnings.warn(f"the paper's figures ignore {', '.join(ignored)}", stacklevel=1)
    files = {name: file_names(name) for name in names}
    every_file = [file for pair in files.values() for file in pair]
    out = settings.output_dir(settings.out, "figures.json", *every_file)
    effort = Effort(
        settings.pulses, settings.errors, settings.sidelobe_pulses, settings.seed, settings.threads
    )
    figures = {}
    with progress(len(files), "figures") as bar:
        for name, (picture, data) in files.items():
            summary = FIGURES[name](out / picture, out / data, effort)
            figures[name] = {"picture": picture, "data": data} | summary
            bar.update()
    report = {"version": 1, "seed": settings.seed, "figures": figures}
    write_json(out / "figures.json", report)
    return Result(report, "\n".join(f"{out / picture}  {data}" for picture, data in files.values()))
