"""The choice between the simulator and the instruments."""

from ..state.workspace import Workspace
from ..widgets.basic import Choice


class ModeChoice(Choice):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__(name="Simulated or real")
        self._workspace = workspace
        self.activated.connect(lambda index: workspace.set_simulate(index == 0))
        workspace.mode_changed.connect(self._follow)
        self._follow()

    def _follow(self) -> None:
        other = "Served simulator" if self._workspace.served else "Real instruments"
        self.offer(["Simulator", other], 0 if self._workspace.simulate else 1)
