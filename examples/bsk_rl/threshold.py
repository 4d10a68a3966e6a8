"""The obvious rule for NadirScan-v0, as a classical law: charge when the battery runs low."""

import numpy as np

from spacectl.tasks import Law

SCAN, CHARGE = 0, 1


class Threshold(Law):
    gain_names = ("battery_share",)

    def command(self, gains):
        return np.where(self.task.measured()[:, :1] < gains, CHARGE, SCAN)
