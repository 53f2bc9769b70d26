"""A Universal Robots e-Series arm, through ur-rtde, as admittance on its built-in sensor."""
