"""Working the results panel and its canvas, in the tests' own window or in the real desktop."""

from qgis.PyQt.QtCore import QPoint

if __package__:
    from .qt import drag, wait_until
else:
    from qt import drag, wait_until


class Analyst:
    """Places are (column, row) in the run's pixels."""

    def __init__(self, iface, dock):
        self.dock, self.canvas, self.tree = dock, iface.mapCanvas(), iface.layerTreeView()

    @property
    def run(self):
        return self.dock.run

    def point(self, column, row):
        placing = self.run.placing
        place = placing.to_canvas(placing.pixels(column, row, 1, 1)).boundingBox().center()
        point = self.canvas.getCoordinateTransform().transform(place)
        return QPoint(round(point.x()), round(point.y()))

    def mark(self, *places):
        """Click one place, or drag through several."""
        drag(self.canvas.viewport(), *(self.point(*place) for place in places))

    def open_tab(self, title):
        bar = self.dock.tabs.tabBar()
        index = next(index for index in range(bar.count()) if bar.tabText(index) == title)
        drag(bar, bar.tabRect(index).center())

    def teach(self, changed, *places):
        if not self.dock.teaching.buttons[changed].isChecked():
            drag(self.dock.teaching.buttons[changed])
        self.mark(*places)

    def histogram_point(self, threshold):
        view = self.dock.threshold.view
        share = (threshold - view.histogram.low) / (view.histogram.high - view.histogram.low)
        return QPoint(round(view.plot().left() + share * view.plot().width()), view.height() // 2)

    def see_all(self):
        self.run.placing.zoom_to(self.run.placing.footprint().boundingBox(), 0)

    def settle(self):
        """Wait until the run's files hold what was asked for."""
        wait_until(lambda: not self.run.busy and self.run.wanted == self.run.stored)
        return self.run.result

    def value(self, column, row):
        """What the change layer holds at a place."""
        place = self.run.placing.pixels(column, row, 1, 1).centroid().asPoint()
        return self.run.layer("change").dataProvider().sample(place, 1)[0]

    def colour(self, column, row):
        return self.canvas.viewport().grab().toImage().pixelColor(self.point(column, row))

    def sees_change(self, column, row):
        """Whether the first run's red lies over a place. No generated ground is that red."""
        colour = self.colour(column, row)
        return colour.red() > colour.green() + 70
