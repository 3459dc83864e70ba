"""A new method. From this folder: invframe run PROJECT --method new_method:huber."""

from invframe import Inversion
from invframe.methods import method
from invframe.objectives import Huber
from invframe.optimizers import IRLS


@method(choices={"threshold": (1.0, 2.0)})
def huber(setup, threshold: float = 1.345):
    misfit = setup.misfit(Huber(threshold=threshold))
    inversion = Inversion(setup.operator(), misfit, IRLS(tolerance=0.02), setup.prior())
    return setup.with_uncertainty(setup.run(inversion))


if __name__ == "__main__":
    from tempfile import TemporaryDirectory

    from invframe.survey import compare_methods, write_demo

    with TemporaryDirectory() as folder:
        for entry in compare_methods(write_demo(folder, (1, 40), 120), ["bayesian", huber]):
            print(entry["method"], round(entry["error"], 3))
