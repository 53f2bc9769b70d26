"""Contact scenes in MuJoCo, a scripted teacher, and a robot that carries a tool through them."""
