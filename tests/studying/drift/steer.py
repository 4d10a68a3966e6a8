from steer_units import SCALE

from spacectl.tasks import Law


class Steer(Law):
    gain_names = ("gain_per_s",)
    gain_bounds = {"gain_per_s": (0.1, 0.7)}  # noqa: RUF012

    def command(self, gains):
        return -SCALE * gains * self.task.measured()[:, :1]
