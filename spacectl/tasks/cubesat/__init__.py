"""CubeSat attitude control (Djebko et al., LeLaR). Equation and table numbers are that paper's."""
