import numpy as np

from spacectl.tasks import Law


class Pid(Law):
    gain_names = ("kp", "ki", "kd")

    def __init__(self, config, task):
        super().__init__(config, task)
        self.integral = np.zeros(task.n)

    def command(self, gains):
        kp, ki, kd = gains.T
        angle, rate = self.task.measured().T
        return -(kp * angle + ki * self.integral + kd * rate)[:, None]

    def advance(self, gains):
        angle = self.task.measurement("angle_rad")
        near = np.abs(angle) < np.radians(5)  # against wind-up
        self.integral += near * angle * self.task.dt_s

    def reset(self, rows):
        self.integral[rows] = 0.0
