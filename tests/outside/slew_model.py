"""The slew of `spacectl new-task`, for pythonfmu to export."""

from pythonfmu import Fmi2Causality, Fmi2Initial, Fmi2Slave, Fmi2Variability, Real


class Slew(Fmi2Slave):
    def __init__(self, **kwargs):
        super().__init__(**kwargs)
        self.torque = self.angle = self.rate = self.disturbance = self.impulse = self.fault = 0.0
        self.inertia = 10.0
        self.register_variable(Real("torque", causality=Fmi2Causality.input))
        self.register_variable(Real("impulse", causality=Fmi2Causality.local))
        for name in ("angle", "rate"):
            output = Real(name, causality=Fmi2Causality.output, initial=Fmi2Initial.exact)
            self.register_variable(output)
        for name in ("inertia", "disturbance", "fault"):
            kind = {"causality": Fmi2Causality.parameter, "variability": Fmi2Variability.fixed}
            self.register_variable(Real(name, **kind))

    def do_step(self, current_time, step_size):
        acceleration = (self.torque + self.disturbance) / self.inertia
        self.angle += self.rate * step_size + 0.5 * acceleration * step_size**2
        self.rate += acceleration * step_size
        self.impulse += abs(self.torque) * step_size
        return True
