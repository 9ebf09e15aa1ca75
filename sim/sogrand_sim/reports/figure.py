"""This is a file of its own, so that Matplotlib is imported only to draw."""

import io

from matplotlib.figure import Figure


class ShownFigure(Figure):
    """A notebook shows this figure, though pyplot did not make it."""

    def _repr_png_(self) -> bytes:
        picture = io.BytesIO()
        self.savefig(picture, format="png", dpi=100)
        return picture.getvalue()
