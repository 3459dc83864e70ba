"""The README's picture: the demo's sections. Copy it from the figures to docs/demo.png."""

from tempfile import TemporaryDirectory

from common import save, size

from invframe.methods import bayesian
from invframe.report import Section, plot_sections
from invframe.survey import Survey, load_project, write_demo

with TemporaryDirectory() as folder:
    survey = Survey(load_project(write_demo(folder, size((16, 120), (3, 20)))))
    middle = survey.grid.shape[0] // 2
    line = slice(middle, middle + 1), slice(0, survey.grid.shape[1])
    cells = survey.grid.block(line)[0]
    result = bayesian(survey.setup(survey.calibrate(), cells, survey.gathers(line)[0]))
    sampling, numbers = survey.sampling, survey.grid.numbers(cells)[1]
    section = Section(
        sampling.times,
        numbers,
        sampling.crop(result.model),
        data=survey.seismic.read(cells),
        label="Crossline",
    )
save(plot_sections(section), "demo")
