"""The paper's binary scheme on the continuous unit line, evaluated exactly."""
